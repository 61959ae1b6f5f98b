"""The controversy cases on a company's record."""

from msgspec import Struct

from worker.formulas.moments import to_text
from worker.methodologies.controversies.formulas.cases import SEVERITY_RANK, CaseState, counts
from worker.methodologies.controversies.rules.cases import cases_of
from worker.methodologies.controversies.rules.rows import history_of
from worker.methodologies.issuers.rules.clock import clock
from worker.reports.desk.reading import Reader


class Case(Struct, frozen=True):
    """A controversy case in its latest state."""

    id: str
    state: CaseState
    time: str
    # The stated status, or `archived` for a concluded case that is now too old to count.
    status: str
    # Whether the case is in force: ongoing, or concluded and not archived. Good news never is.
    counts: bool


def cases_on_record(view: Reader, company: str) -> list[Case]:
    """List a company's own and carried cases: cases in force first, then by severity."""
    found, now = [], clock(view)
    for case_id, facts in cases_of(view, company).items():
        state, in_force = facts[-1].value, counts(history_of(facts), now, view.policy.controversy)
        aged = state.status == "concluded" and not (in_force or state.positive)
        time = to_text(facts[-1].stamp.time)
        found.append(Case(case_id, state, time, "archived" if aged else state.status, in_force))
    return sorted(found, key=by_severity, reverse=True)


def by_severity(case: Case) -> tuple[bool, bool, int, str]:
    """A sort key that is higher for a case that matters more."""
    is_open = case.status != "archived" and not case.state.positive
    return case.counts, is_open, SEVERITY_RANK[case.state.severity], case.time
