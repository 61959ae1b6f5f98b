"""What a company's open cases take from its vendor pillars until the vendor re-rates."""

from msgspec import Struct

from worker.engine.graph import Rule, RuleSet, View
from worker.engine.indexes import if_covered
from worker.engine.tables import Table, table
from worker.formulas.pillars import PILLARS, Triple
from worker.methodologies.controversies.formulas import counts, needs_review, provisional_deduction
from worker.methodologies.controversies.rules.cases import AGEING, CASES, clock, histories
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible


class Deductions(Struct, frozen=True, gc=False):
    """The points that cases take from the vendor's E, S and G."""

    points: Triple = (0.0, 0.0, 0.0)
    flags: tuple[str, ...] = ()


# Every company with a case has a row, so its presence says whether the cases are worth reading.
DEDUCTIONS: Table[Deductions] = table("deductions", Deductions)


def deductions(view: View, company: str) -> Deductions:
    eligibility = view.get(ELIGIBILITY, company)
    if not isinstance(eligibility, Eligible):
        return Deductions()
    pillars, policy, now = eligibility.pillars, view.policy.controversy, clock(view)
    cases = list(histories(view, company).values())
    provisional = [
        case for case in cases if case[-1].state.key_issue not in pillars.computed_issues
    ]
    hit = {case[-1].state.pillar for case in provisional}
    (e, guessed_e), (s, guessed_s), (g, guessed_g) = (
        provisional_deduction(provisional, pillar, rated, now, pillars.shares or {}, policy)
        if pillar in hit
        else (0.0, False)
        for pillar, rated in zip(PILLARS, pillars.rated, strict=True)
    )
    flags = {
        "provisional_deduction": e or s or g,
        "default_issue_share": guessed_e or guessed_s or guessed_g,
        "negative_list_review": any(
            needs_review(case[-1].state, policy) and counts(case, now, policy) for case in cases
        ),
    }
    return Deductions((e, s, g), tuple(flag for flag, raised in flags.items() if raised))


_DEDUCTIONS = Rule(
    name="deductions",
    table=DEDUCTIONS,
    compute=deductions,
    inputs=[CASES, AGEING],
    policy={"controversy": DEDUCTIONS},
)

RULES = RuleSet(rules=[_DEDUCTIONS], triggers=if_covered(DEDUCTIONS, _DEDUCTIONS, ELIGIBILITY))
