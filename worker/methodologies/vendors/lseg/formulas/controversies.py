"""The controversies score: which year a case counts in, and how much it weighs."""

from collections.abc import Iterable, Iterator

from messages.lseg import CATEGORY_OF_TOPIC, LsegPolicy
from messages.policy import ControversyPolicy
from worker.formulas.moments import Moment, to_datetime
from worker.formulas.steps import step
from worker.methodologies.controversies.formulas.cases import CaseState, History, counts

NO_CONTROVERSY = 100.0

# Topics serve only the count by category. Every case weighs the same, whatever its topic.
_TOPIC_OF_ISSUE = {
    "access_to_finance": "product_access",
    "access_to_health_care": "product_access",
    "accounting": "accounting",
    "business_ethics": "business_ethics",
    "chemical_safety": "customer_health_safety",
    "community_relations": "public_health",
    "consumer_financial_protection": "consumer",
    "controversial_sourcing": "human_rights",
    "health_safety": "employee_health_safety",
    "human_capital_development": "diversity_opportunity",
    "labor_management": "wages_working_conditions",
    "ownership_control": "shareholder_rights",
    "pay": "management_compensation",
    "privacy_data_security": "privacy",
    "product_safety_quality": "customer_health_safety",
    "supply_chain_labor_standards": "human_rights",
    "tax_transparency": "tax_fraud",
}


def category_of(case: CaseState) -> str:
    """The category of the topic nearest to a case's key issue."""
    topic = "environmental" if case.pillar == "e" else _TOPIC_OF_ISSUE.get(case.key_issue or "")
    return CATEGORY_OF_TOPIC[topic] if topic else "unclassified"


def cases_in_year(
    cases: Iterable[History], year: int, latest: int, now: int | None, policy: ControversyPolicy
) -> Iterator[tuple[Moment, CaseState]]:
    """Each case that counts and had a development in the year, and when it first did.

    Developments after the latest closed year count in that year.
    """
    for history in cases:
        if counts(history, now, policy):
            for moment, state in history:
                proven = state.status in ("ongoing", "concluded")
                if proven and min(to_datetime(moment.time).year, latest) == year:
                    yield moment, history[-1].state
                    break


@step("Cases that LSEG has not counted")
def uncounted_cases(cases_since: int, count_now: int, count_before: int) -> int:
    """cases_since − max(0, count_now − count_before), at least 0. LSEG has absorbed the cases
    since a given one only as far as its count has risen
    """
    return max(0, cases_since - max(0, count_now - count_before))


@step("Size-weighted controversies")
def weighted_cases(cases: int, market_cap_usd: float | None, policy: LsegPolicy) -> float:
    """cases × the weight for the company's size. An unknown size counts as small"""
    if market_cap_usd is None or market_cap_usd < policy.mid_cap_usd:
        weight = policy.small_cap_weight
    elif market_cap_usd < policy.large_cap_usd:
        weight = policy.mid_cap_weight
    else:
        weight = policy.large_cap_weight
    # Rounded, so that 67 × 0.33 and 33 × 0.67 tie.
    return round(cases * weight, 9)


@step("LSEG controversies score")
def controversies_score(
    vendor_score: float | None, newer_case: bool, rank: float | None, cap_at_vendor_score: bool
) -> float:
    """The vendor's score, unless there is a case that it has not absorbed. Otherwise the rank
    among peers with cases (at most the vendor's score, if capped), or 100 with no case
    """
    score = NO_CONTROVERSY if rank is None else rank
    if vendor_score is None:
        return score
    if not newer_case:
        return vendor_score
    return min(score, vendor_score) if cap_at_vendor_score else score
