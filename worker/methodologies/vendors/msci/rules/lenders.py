"""A lender's own figures for Financing Environmental Impact, before any comparison with peers."""

from collections.abc import Collection, Mapping

from msgspec import Struct

from messages.key_issues import PILLAR_OF
from messages.msci import CATEGORIES
from worker.engine.facts import Fact, Fields, value_of
from worker.engine.graph import RuleSet, View
from worker.engine.indexes import if_covered, index_by
from worker.engine.tables import Table, table
from worker.formulas.means import coverage
from worker.methodologies.controversies.formulas.timeline import worst_points
from worker.methodologies.controversies.rules.cases import CASE_TABLES, cases_on
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.vendors.msci import formulas
from worker.methodologies.vendors.msci.formulas import FINANCING
from worker.methodologies.vendors.msci.rules.facts import (
    ACTIVITIES,
    DETAIL,
    INTENSITIES,
    fields_under,
)

RULES = RuleSet()


class Lender(Struct, frozen=True, omit_defaults=True, gc=False):
    """A company that has any fact about Financing Environmental Impact, with its own figures."""

    market: str | None
    business: float | None
    intensity: float | None
    # The exposure that `esg.msci.issue` gave is used until both figures above are known.
    given_exposure: float | None
    # This score is after controversies. A vehicle has no management score of its own.
    management: float | None
    exposure_flags: tuple[str, ...] = ()
    management_flags: tuple[str, ...] = ()
    vehicle: bool = False
    originator: str | None = None


def _activities(detail: Fields) -> Collection[str]:
    segments = value_of(detail, "segments")
    return list(segments["sizes"]) if segments else ()


LENDERS = table("msci-lender", Lender)
# The companies with a segment in each activity, and with loans to each industry.
IN_ACTIVITY = index_by(RULES, "msci-in-activity", DETAIL, _activities)
LENDING_TO = index_by(
    RULES, "msci-lending-to", DETAIL, lambda detail: value_of(detail, "loans") or ()
)

_FIELDS = {"segments", "loans", "vehicle", f"exposure.{FINANCING}", f"management.{FINANCING}"}
_FIELDS |= {f"category.{name}" for name in CATEGORIES}


def case_points(view: View, company: str, issue: str) -> float:
    """The points that an issue's worst current case takes from the issue's management score."""
    cases = cases_on(view, company, [issue])
    worst = worst_points(cases, PILLAR_OF[issue], clock(view), view.policy.controversy)
    return worst.get(issue, 0.0)


@RULES.rule(
    LENDERS,
    inputs=[
        DETAIL,
        *if_covered(DETAIL, PROFILES, *CASE_TABLES),
        IN_ACTIVITY.link(ACTIVITIES),
        LENDING_TO.link(INTENSITIES),
    ],
    policy={
        "msci.min_coverage": LENDERS,
        "msci.categories": LENDERS,
        "controversy.structural": LENDERS,
        "controversy.not_structural": LENDERS,
    },
)
def lender(view: View, company: str) -> Lender | None:
    """Compute a company's own figures for Financing Environmental Impact, if it has any facts."""
    detail, profile = view.get(DETAIL, company) or {}, view.get(PROFILES, company)
    if not profile or profile.removed or all(value_of(detail, name) is None for name in _FIELDS):
        return None
    business = intensity = None
    gaps: list[str] = []
    if segments := value_of(detail, "segments"):
        scores = _known(view, ACTIVITIES, segments["sizes"], gaps, "msci_unknown_activity")
        if scores is not None:
            business = formulas.business_exposure(segments["sizes"], scores)
        if segments["basis"] == "revenue":
            gaps.append("msci_segments_by_revenue")
    if loans := value_of(detail, "loans"):
        scores = _known(view, INTENSITIES, loans, gaps, "msci_unknown_loan_industry")
        if scores is not None:
            intensity = formulas.loan_intensity(loans, scores)
    vehicle = value_of(detail, "vehicle")
    management, management_flags = (None, ()) if vehicle else _management(view, company, detail)
    return Lender(
        market=profile.market,
        business=business,
        intensity=intensity,
        given_exposure=value_of(detail, f"exposure.{FINANCING}"),
        management=management,
        exposure_flags=tuple(gaps),
        management_flags=management_flags,
        vehicle=bool(vehicle),
        originator=vehicle["originator"] if vehicle else None,
    )


def _known(
    view: View,
    reference: Table[Fact[float | None]],
    sizes: Mapping[str, float],
    gaps: list[str],
    flag: str,
) -> dict[str, float] | None:
    """The scores of these activities or industries, if they cover enough. Any gap adds `flag`."""
    rows = view.rows(reference, sorted(sizes))
    scores = {name: fact.value for name, fact in rows.items() if fact.value is not None}
    if any(size and name not in scores for name, size in sizes.items()):
        gaps.append(flag)
    return scores if coverage(scores, sizes) >= view.policy.msci.min_coverage else None


def _management(view: View, company: str, detail: Fields) -> tuple[float | None, tuple[str, ...]]:
    """The management score after controversies, and a flag if some categories are missing."""
    categories = fields_under(detail, "category")
    score = value_of(detail, f"management.{FINANCING}")
    if len(categories) == len(CATEGORIES):
        scores = {
            name: formulas.category_score(name, points) for name, points in categories.items()
        }
        score = formulas.management_score(scores, view.policy.msci.categories)
    if score is not None:
        deducted = case_points(view, company, FINANCING)
        score = formulas.after_controversies(FINANCING, score, deducted)
    return score, ("msci_missing_category",) if 0 < len(categories) < len(CATEGORIES) else ()
