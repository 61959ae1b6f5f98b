"""The history of each company's controversy cases, and how they age."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from messages.gpf import ControversyAlert
from worker.engine.facts import Fact, Incoming, Update
from worker.engine.graph import Rule, RuleSet, Transaction, Trigger, View
from worker.engine.tables import Table, table
from worker.methodologies.controversies.formulas.cases import (
    CaseState,
    CaseUpdate,
    History,
    archive_times,
    decisive,
)
from worker.methodologies.issuers.rules.clock import Calendar, clock
from worker.methodologies.issuers.rules.companies import PROFILES, Profile
from worker.methodologies.issuers.rules.families import (
    MERGED_IN,
    mergers_into,
    reach_survivor,
    successors,
)

# By case id: every state, oldest first.
Cases = dict[str, list[Fact[CaseState]]]


class Ageing(Struct, frozen=True, gc=False):
    """When a case's concluded states are archived, and how many of those times have come."""

    times: tuple[int, ...]
    passed: int


CASES: Table[Cases] = table("cases", Cases, cached=False)
# The open cases that came to a company with a merger.
CARRIED: Table[Cases] = table("cases-carried", Cases)
# For a company with many cases: the ids of those that decide its deductions.
DECISIVE: Table[list[str]] = table("cases-decisive", list[str])
# By `case_key`, for each case that has been concluded.
AGEING: Table[Ageing] = table("ageing", Ageing)
# By company: a number that changes whenever age changes which of its cases count.
AGED: Table[int] = table("aged", int)
# A rule that reads `histories` has these among its inputs.
CASE_TABLES = (CASES, CARRIED, AGED)

_MANY = 32
_CALENDAR = Calendar("ageing")


def case_key(company: str, case_id: str) -> str:
    """No name holds a tab."""
    return f"{company}\t{case_id}"


def state_of(alert: ControversyAlert) -> CaseState:
    return CaseState(**{name: getattr(alert, name) for name in CaseState.__struct_fields__})


def controversy_alert(_: View, event: Incoming[ControversyAlert]) -> Update:
    """Add a state to its case, in order of time."""
    new = {event.data.case_id: [Fact(state_of(event.data), event.stamp)]}
    return Update(CASES, event.subject, lambda stored: _joined(stored or {}, new))


def _joined(cases: Cases, more: Cases) -> Cases:
    return cases | {
        case_id: sorted([*cases.get(case_id, ()), *states], key=lambda fact: fact.stamp.moment)
        for case_id, states in more.items()
    }


def cases_of(view: View, company: str) -> Cases:
    """A company's own cases, and those that it carries."""
    own, carried = view.get(CASES, company) or {}, view.get(CARRIED, company)
    return _joined(own, carried) if carried else own


def histories(view: View, company: str) -> dict[str, History]:
    """A company's cases by id, as the formulas take them. Good news is no case."""
    return _histories(cases_of(view, company))


def decisive_histories(view: View, company: str) -> list[History]:
    """Cases that give the same deductions as all of them do, however many there are."""
    cases = cases_of(view, company)
    if len(cases) > _MANY and not view.get(CARRIED, company):
        cases = {case_id: cases[case_id] for case_id in view.get(DECISIVE, company) or ()}
    return list(_histories(cases).values())


def _histories(cases: Cases) -> dict[str, History]:
    return {
        case_id: [CaseUpdate(fact.stamp.moment, fact.value) for fact in states]
        for case_id, states in cases.items()
        if not states[-1].value.positive
    }


def carried(view: View, company: str) -> Cases | None:
    """Each predecessor's cases from the merger on: no earlier score of the survivor holds them."""
    return {new_id: states for _, _, new_id, states in _carry(view, company)} or None


def carried_as(view: View, chain: list[str], case_id: str) -> str:
    """The id that a case of the chain's first company has, once its last company carries it."""
    for old, survivor in pairwise(chain):
        new_ids = {(one.company, one.case_id): one.new_id for one in _carry(view, survivor)}
        case_id = new_ids.get((old, case_id), case_id)
    return case_id


class _Carried(NamedTuple):
    company: str
    case_id: str
    new_id: str
    states: list[Fact[CaseState]]


def _carry(view: View, company: str) -> Iterator[_Carried]:
    """A case keeps its id, unless the survivor had one of that id already. It is then `OLD/id`."""
    own, used = view.get(CASES, company) or {}, set()
    for old, merger in mergers_into(view, company):
        merged = merger.time
        for case_id, states in _joined(
            view.get(CASES, old) or {}, carried(view, old) or {}
        ).items():
            since = [fact for fact in states if fact.stamp.time > merged]
            earlier = states[: len(states) - len(since)]
            if earlier and earlier[-1].value.status in ("ongoing", "unproven"):
                stamp = replace(earlier[-1].stamp, time=merged, arrival=merger.arrival)
                since.insert(0, Fact(earlier[-1].value, stamp))
            taken = case_id in used or (case_id in own and own[case_id][0].stamp.time < merged)
            if since:
                used.add(new_id := f"{old}/{case_id}" if taken else case_id)
                yield _Carried(old, case_id, new_id, since)


def ageing(view: View, key: str) -> Ageing | None:
    """Find when each concluded state is archived. An earlier state's time bears on absorption."""
    company, _, case_id = key.partition("\t")
    states = cases_of(view, company).get(case_id, ())
    history = [CaseUpdate(fact.stamp.moment, fact.value) for fact in states]
    now, policy = clock(view), view.policy.controversy
    times = set(archive_times(history, policy))
    ends = tuple(sorted(time for time in times if time is not None))
    return Ageing(ends, sum(now is not None and end <= now for end in ends)) if ends else None


def _aged(tx: Transaction, key: str, old: Ageing | None, new: Ageing | None) -> None:
    # A case that starts or stops ageing has had an event, which has reached its readers already.
    if old and new and old.passed != new.passed:
        company = key.partition("\t")[0]
        tx.set(AGED, company, (tx.get(AGED, company) or 0) + 1)


def _added(old: Cases, new: Cases) -> str | None:
    """The id of a new case, if that is all that an event has changed."""
    last = next(reversed(new), None)
    return last if len(new) == len(old) + 1 and last not in old else None


def _cases_changed(tx: Transaction, company: str, old: Cases | None, new: Cases | None) -> None:
    before, after = old or {}, new or {}
    added = _added(before, after)
    _age(tx, company, before, after, added)
    if len(after) > _MANY:
        known = tx.get(DECISIVE, company) if added else None
        among = after if known is None else {n: after[n] for n in (*known, added) if n}
        tx.set_untracked(DECISIVE, company, decisive(_histories(among)))
    elif len(before) > _MANY:
        tx.set_untracked(DECISIVE, company, None)
    if tx.get(MERGED_IN, company):
        tx.invalidate(_CARRIED, (company,))


def _carried_changed(tx: Transaction, company: str, old: Cases | None, new: Cases | None) -> None:
    tx.invalidate(_AGEING, (case_key(company, case_id) for case_id in (old or {}) | (new or {})))


def _age(tx: Transaction, company: str, old: Cases, new: Cases, added: str | None) -> None:
    changed = [added] if added else [one for one in old | new if old.get(one) != new.get(one)]
    carried = tx.get(CARRIED, company) or {}
    for case_id in changed:
        states = (*old.get(case_id, ()), *new.get(case_id, ()), *carried.get(case_id, ()))
        if any(fact.value.status == "concluded" for fact in states):
            tx.invalidate(_AGEING, (case_key(company, case_id),))


def _merger_changed(
    tx: Transaction, company: str, old: Profile | None, new: Profile | None
) -> None:
    if (old and old.merger) != (new and new.merger):
        tx.invalidate(_CARRIED, successors(tx, company)[1:])


_CARRIED = Rule(name="cases-carried", table=CARRIED, compute=carried, inputs=[MERGED_IN])
_AGEING = Rule(
    name="ageing",
    table=AGEING,
    compute=ageing,
    policy={"controversy.archive_years": AGEING, "controversy.archive_years_severe": AGEING},
)

RULES = RuleSet(
    handlers={ControversyAlert: controversy_alert},
    rules=[_CARRIED, _AGEING],
    triggers=[
        Trigger(CASES, _cases_changed),
        Trigger(CARRIED, _carried_changed),
        Trigger(AGEING, _aged),
        Trigger(PROFILES, _merger_changed),
        reach_survivor(CASES, _CARRIED),
        reach_survivor(MERGED_IN, _CARRIED),
        _CALENDAR.enter(AGEING, lambda row: row.times),
        _CALENDAR.ring(_AGEING),
    ],
)
