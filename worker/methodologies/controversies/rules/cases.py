"""The history of each company's controversy cases, and the clock that ages them."""

from msgspec import Struct

from messages.gpf import ClockTicked, ControversyAlert
from worker.engine.facts import Fact, Incoming
from worker.engine.graph import Rule, RuleSet, Transaction, Trigger, View
from worker.engine.tables import ONLY, Table, table
from worker.methodologies.controversies.formulas import CaseState, CaseUpdate, History, archive_time

# By case id: every state, oldest first. A vendor's score absorbs the state of its own date.
Cases = dict[str, list[Fact[CaseState]]]


class Ageing(Struct, frozen=True, gc=False):
    """How far a company's concluded cases have aged. It changes only when one is archived."""

    archived: tuple[str, ...]
    next_due: int | None


CASES: Table[Cases] = table("cases", Cases, cached=False)
CLOCK: Table[Fact[int]] = table("clock", Fact[int])
AGEING: Table[Ageing] = table("ageing", Ageing)
# The companies with a case still to be archived, and when: all that a tick has to read.
DUE: Table[int] = table("due", int)


def record(tx: Transaction, event: Incoming[ControversyAlert]) -> Fact[CaseState]:
    """Add a state to its case, in order of time. Return the case's newest state."""
    data = event.data
    state = CaseState(**{name: getattr(data, name) for name in CaseState.__struct_fields__})
    cases = tx.get(CASES, event.subject) or {}
    states = [*cases.get(data.case_id, ()), Fact(state, event.stamp)]
    states.sort(key=lambda fact: fact.stamp.moment)
    tx.set(CASES, event.subject, cases | {data.case_id: states})
    return states[-1]


def clock_ticked(tx: Transaction, event: Incoming[ClockTicked]) -> None:
    tx.set_fact(CLOCK, event, event.stamp.time)


def histories(view: View, company: str) -> dict[str, History]:
    """A company's cases by id, as the formulas take them."""
    return {
        case_id: [CaseUpdate(fact.stamp.moment, fact.value) for fact in states]
        for case_id, states in (view.get(CASES, company) or {}).items()
    }


def clock(view: View) -> int | None:
    """The newest tick. A rule that reads it lists AGEING among its inputs."""
    tick = view.get(CLOCK, ONLY)
    return tick.value if tick else None


def ageing(view: View, company: str) -> Ageing | None:
    now = clock(view)
    ends = {
        case_id: end
        for case_id, history in histories(view, company).items()
        if (end := archive_time(history, view.policy.controversy)) is not None
    }
    if not ends:
        return None
    pending = {case_id: end for case_id, end in ends.items() if now is None or now < end}
    return Ageing(tuple(sorted(ends.keys() - pending)), min(pending.values(), default=None))


def _index_due(tx: Transaction, company: str, old: Ageing | None, new: Ageing | None) -> None:
    tx.set_untracked(DUE, company, new.next_due if new else None)


def _age(tx: Transaction, _: str, old: Fact[int] | None, new: Fact[int] | None) -> None:
    if new:
        tx.invalidate(
            _AGEING, [company for company, due in tx.all(DUE).items() if due <= new.value]
        )


_AGEING = Rule(
    name="ageing",
    table=AGEING,
    compute=ageing,
    inputs=[CASES],
    policy={"controversy.archive_years": AGEING, "controversy.archive_years_severe": AGEING},
)

RULES = RuleSet(
    handlers={ClockTicked: clock_ticked},
    rules=[_AGEING],
    triggers=[Trigger(AGEING, _index_due), Trigger(CLOCK, _age)],
)
