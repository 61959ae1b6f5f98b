"""The controversies score: which year a case counts in, and how much it weighs."""

from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterator

from messages.lseg import CATEGORY_OF_TOPIC, LsegPolicy
from messages.policy import ControversyPolicy
from worker.formulas.moments import Moment, to_datetime
from worker.formulas.steps import step
from worker.methodologies.controversies.formulas.cases import CaseState, History, counts

NO_CONTROVERSY = 100.0

# Topics are used only to count cases by category. Every case has the same weight.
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


class YearCases:
    """A company's cases that count and had an event in a year, in order of their first event.

    Events after the latest closed year count in that year. A `frozen` year leaves out all
    events after `now`.
    """

    def __init__(
        self, year: int, latest: int, now: int | None, frozen: bool, policy: ControversyPolicy
    ) -> None:
        self._year, self._latest, self._now, self._policy = year, latest, now, policy
        self._until = now if frozen else None
        self.moments: list[Moment] = []
        # The same moments by category, so that the newest cases can be counted quickly.
        self._by_category: defaultdict[str, list[Moment]] = defaultdict(list)

    def add(self, history: History) -> None:
        for moment, category in self._entry(history):
            insort(self.moments, moment)
            insort(self._by_category[category], moment)

    def remove(self, history: History) -> None:
        for moment, category in self._entry(history):
            for moments in (self.moments, self._by_category[category]):
                del moments[bisect_left(moments, moment)]

    def newest(self, number: int) -> Counter[str]:
        """How many of the newest cases are in each category. A tie goes to the last category."""
        found = Counter[str]()
        if number:
            oldest = self.moments[-number]
            tied = number - (len(self.moments) - bisect_right(self.moments, oldest))
            for category, moments in sorted(self._by_category.items(), reverse=True):
                newer = bisect_right(moments, oldest)
                taken = min(tied, newer - bisect_left(moments, oldest))
                found[category], tied = len(moments) - newer + taken, tied - taken
        return +found

    def _entry(self, history: History) -> Iterator[tuple[Moment, str]]:
        if self._until is not None:
            history = [one for one in history if one.moment.time <= self._until]
        if history and counts(history, self._now, self._policy):
            for moment, state in history:
                proven = state.status in ("ongoing", "concluded")
                if proven and min(to_datetime(moment.time).year, self._latest) == self._year:
                    yield moment, category_of(history[-1].state)
                    return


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
