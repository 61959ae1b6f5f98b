"""A company's key issues, computed from detail."""

from typing import NamedTuple

from worker.engine.graph import View
from worker.engine.tables import ONLY
from worker.methodologies.vendors.msci.formulas.financing import (
    FINANCING,
    company_exposure,
    exposure_score,
)
from worker.methodologies.vendors.msci.formulas.issues import after_controversies, key_issue_score
from worker.methodologies.vendors.msci.rules.benchmarks import BENCHMARK, STANDARDS
from worker.methodologies.vendors.msci.rules.facts import DETAIL, under
from worker.methodologies.vendors.msci.rules.lenders import LENDERS, Lender, case_points


class Computed(NamedTuple):
    score: float
    exposure: float
    management: float
    controversy: float


# Exposure, and management after controversies.
Sides = tuple[float | None, float | None]


def computed_issues(view: View, company: str, flags: set[str]) -> dict[str, Computed]:
    """The issues that have both sides. Each gap is added to `flags`."""
    detail = view.get(DETAIL, company)
    if not detail:
        return {}
    exposures, managements = under(detail, "exposure"), under(detail, "management")
    lender = view.get(LENDERS, company)
    issues = (exposures.keys() | managements.keys()) - {FINANCING}
    computed = {}
    for issue in sorted(issues | {FINANCING} if lender else issues):
        points = case_points(view, company, issue)
        exposure, management = exposures.get(issue), managements.get(issue)
        if lender and issue == FINANCING:
            exposure, management = _financing(view, lender, points, flags)
        elif management is not None:
            management = after_controversies(issue, management, points)
        if exposure is None or management is None:
            flags.add(f"msci_incomplete:{issue}")
        else:
            score = key_issue_score(issue, exposure, management, view.policy.msci)
            computed[issue] = Computed(score, exposure, management, points)
    return computed


def _financing(view: View, lender: Lender, points: float, flags: set[str]) -> Sides:
    if not lender.vehicle:
        flags.update(lender.management_flags)
        return _exposure(view, lender, flags), lender.management
    if lender.originator:
        flags.add("msci_from_originator")
        originator = view.get(LENDERS, lender.originator)
        if not originator or originator.vehicle:
            return None, None
        exposure, inherited = _financing(view, originator, 0.0, flags)
    else:
        flags.add("msci_market_standard")
        exposure = _exposure(view, lender, flags)
        inherited = view.get(STANDARDS, lender.market) if lender.market else None
    # The vehicle's own cases act here, since they are not deducted provisionally.
    return exposure, inherited and after_controversies(FINANCING, inherited, points)


def _exposure(view: View, lender: Lender, flags: set[str]) -> float | None:
    flags.update(lender.exposure_flags)
    if lender.business is None or lender.intensity is None:
        return lender.given_exposure
    benchmark, policy = view.get(BENCHMARK, ONLY), view.policy.msci
    if benchmark is None:
        return lender.given_exposure
    flags.update(benchmark.flags)
    company = company_exposure(lender.intensity, benchmark.mean, benchmark.deviation, policy)
    return exposure_score(lender.business, company, policy)
