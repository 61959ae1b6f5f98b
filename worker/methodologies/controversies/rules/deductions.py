"""The points that cases take from a vendor's pillars, until the vendor has priced the cases."""

from msgspec import Struct

from messages.fields import Pillar
from worker.engine.graph import RuleSet, View
from worker.engine.indexes import if_covered
from worker.engine.tables import table
from worker.formulas.pillars import PILLARS, Triple
from worker.methodologies.controversies.formulas.absorption import (
    PastScore,
    cost,
    issue_deductions,
    priced_deduction,
    rises,
)
from worker.methodologies.controversies.formulas.cases import needs_review
from worker.methodologies.controversies.formulas.timeline import ByKind, worst_points
from worker.methodologies.controversies.rules.cases import CASE_TABLES, cases_by_kind
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.vendors.formulas.equating import equated
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible
from worker.methodologies.vendors.rules.registry import VENDOR_HISTORIES, VENDOR_INPUTS, past_scores

RULES = RuleSet()


class Deductions(Struct, frozen=True, gc=False):
    """The points that cases take from the vendor's E, S and G."""

    points: Triple = (0.0, 0.0, 0.0)
    flags: tuple[str, ...] = ()


# Every company with a case has a row, so a company without a row has no cases to read.
DEDUCTIONS = table("deductions", Deductions)


@RULES.rule(
    DEDUCTIONS,
    inputs=[*CASE_TABLES, *if_covered(DEDUCTIONS, ELIGIBILITY, *VENDOR_INPUTS, *VENDOR_HISTORIES)],
    policy={"controversy": DEDUCTIONS},
)
def deductions(view: View, company: str) -> Deductions | None:
    cases, eligible = cases_by_kind(view, company), view.get(ELIGIBILITY, company)
    if not cases:
        return None
    policy, now, flags = view.policy.controversy, clock(view), set[str]()
    if any(needs_review(kind, policy) and cases[kind].count(now, policy) for kind in cases):
        flags.add("negative_list_review")
    if not isinstance(eligible, Eligible):
        return Deductions(flags=tuple(flags))
    if computed := eligible.pillars.computed_issues:
        cases = {kind: spans for kind, spans in cases.items() if kind.key_issue not in computed}
    hit = {kind.pillar for kind in cases}
    e, s, g = [
        _deduction(view, company, eligible, cases, pillar, flags) if pillar in hit else 0.0
        for pillar in PILLARS
    ]
    if e or s or g:
        flags.add("provisional_deduction")
    return Deductions((e, s, g), tuple(sorted(flags)))


def _deduction(
    view: View,
    company: str,
    eligible: Eligible,
    cases: ByKind,
    pillar: Pillar,
    flags: set[str],
) -> float:
    pillars, policy, index = eligible.pillars, view.policy.controversy, PILLARS.index(pillar)
    scored, shares, now = pillars.rated[index], pillars.shares or {}, clock(view)
    if scored:  # a score dated after the last clock tick shows that its time has been reached
        now = scored.time if now is None else max(now, scored.time)
    current = worst_points(cases, pillar, now, policy)
    if not any(current.values()):
        return 0.0
    if scored is None or policy.absorption == "any_newer":
        current = issue_deductions(cases, pillar, current, scored, shares, policy)
        total = sum(current.values())
    else:
        raised = rises(cases, pillar, now, shares, policy)
        past = _past_scores(view, company, eligible, pillar)
        past = past or [PastScore(scored.time, pillars.scores[index], False)]
        cost_now = cost(current, shares, policy.default_share)
        total = priced_deduction(cost_now, raised, past, pillars.reviewed, policy.review_months)
    if total and any(points and issue not in shares for issue, points in current.items()):
        flags.add("default_issue_share")
    return total


def _past_scores(view: View, company: str, eligible: Eligible, pillar: Pillar) -> list[PastScore]:
    """The vendor's scores for a pillar, on the scale that the deduction is taken from."""
    past = past_scores(view, eligible.vendor, company, pillar)
    if not eligible.equating:
        return past
    line = eligible.equating.lines[PILLARS.index(pillar)]
    return [PastScore(one.time, equated(pillar, one.score, *line), one.dated) for one in past]
