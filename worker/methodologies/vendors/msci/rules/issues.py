"""A company's key issues, computed from detail."""

from typing import NamedTuple

from worker.engine.graph import View
from worker.engine.tables import ONLY
from worker.methodologies.vendors.msci import formulas
from worker.methodologies.vendors.msci.formulas import FINANCING
from worker.methodologies.vendors.msci.rules.benchmarks import BENCHMARK, STANDARDS
from worker.methodologies.vendors.msci.rules.facts import DETAIL, fields_under
from worker.methodologies.vendors.msci.rules.lenders import LENDERS, Lender, case_points


class IssueScore(NamedTuple):
    """A key issue's score and the figures behind it, under the signal's names."""

    score: float
    exposure: float
    management: float
    controversy: float


class Sides(NamedTuple):
    """The two sides of a key issue: exposure, and management after controversies."""

    exposure: float | None
    management: float | None


def computed_issues(view: View, company: str, flags: set[str]) -> dict[str, IssueScore]:
    """Score each issue that has both exposure and management. Each gap is added to `flags`."""
    detail = view.get(DETAIL, company)
    if not detail:
        return {}
    exposures, managements = fields_under(detail, "exposure"), fields_under(detail, "management")
    lender = view.get(LENDERS, company)
    issues = (exposures.keys() | managements.keys()) - {FINANCING}
    computed = {}
    for issue in sorted(issues | {FINANCING} if lender else issues):
        points = case_points(view, company, issue)
        exposure, management = exposures.get(issue), managements.get(issue)
        if lender and issue == FINANCING:
            exposure, management = _financing(view, lender, points, flags)
        elif management is not None:
            management = formulas.after_controversies(issue, management, points)
        if exposure is None or management is None:
            flags.add(f"msci_incomplete:{issue}")
        else:
            score = formulas.key_issue_score(issue, exposure, management, view.policy.msci)
            computed[issue] = IssueScore(score, exposure, management, points)
    return computed


def _financing(view: View, lender: Lender, points: float, flags: set[str]) -> Sides:
    """A lender's exposure and management. A vehicle uses its originator's or its market's."""
    if not lender.vehicle:
        flags.update(lender.management_flags)
        return Sides(_exposure(view, lender, flags), lender.management)
    if lender.originator:
        flags.add("msci_from_originator")
        originator = view.get(LENDERS, lender.originator)
        if not originator or originator.vehicle:
            return Sides(None, None)
        exposure, inherited = _financing(view, originator, 0.0, flags)
    else:
        flags.add("msci_market_standard")
        exposure = _exposure(view, lender, flags)
        inherited = view.get(STANDARDS, lender.market) if lender.market else None
    # The vehicle's own cases lower its management here, as they get no provisional deduction.
    return Sides(exposure, inherited and formulas.after_controversies(FINANCING, inherited, points))


def _exposure(view: View, lender: Lender, flags: set[str]) -> float | None:
    flags.update(lender.exposure_flags)
    if lender.business is None or lender.intensity is None:
        return lender.given_exposure
    benchmark, policy = view.get(BENCHMARK, ONLY), view.policy.msci
    if benchmark is None:
        return lender.given_exposure
    flags.update(benchmark.flags)
    company = formulas.company_exposure(
        lender.intensity, benchmark.mean, benchmark.deviation, policy
    )
    return formulas.exposure_score(lender.business, company, policy)
