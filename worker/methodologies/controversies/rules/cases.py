"""The history of each company's controversy cases, and how they age."""

from collections.abc import Callable, Collection, Container, Hashable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from messages.gpf import ControversyAlert
from worker.engine.facts import Fact, Incoming, Update
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.tables import table
from worker.methodologies.controversies.formulas.cases import CaseState, archive_times, kind_of
from worker.methodologies.controversies.formulas.timeline import ByKind, Timeline
from worker.methodologies.controversies.rules.rows import (
    NO_CASES,
    Cases,
    S,
    States,
    cases_table,
    changed_ids,
    history_of,
    joined,
    summarise,
)
from worker.methodologies.issuers.rules.clock import Calendar, clock
from worker.methodologies.issuers.rules.companies import PROFILES, Profile
from worker.methodologies.issuers.rules.families import MERGED_IN, mergers_into, successors

RULES = RuleSet()


class Ageing(Struct, frozen=True, gc=False):
    """When a case's concluded states are archived, and how many of those times have come."""

    times: tuple[int, ...]
    passed: int


CASES = cases_table("cases", cached=False)
# The open cases that came to a company with a merger.
CARRIED = cases_table("cases-carried", cached=True)
# By `case_key`: the archive times of each case that has been concluded.
AGEING = table("ageing", Ageing)
# By company: a number that changes whenever age changes which of its cases count.
AGED = table("aged", int)
# A rule that reads a company's cases has these among its inputs.
CASE_TABLES = (CASES, CARRIED, AGED)

_CALENDAR = Calendar(RULES, "ageing", AGEING, lambda row: row.times)


def case_key(company: str, case_id: str) -> str:
    """Join a company and a case id with a tab, a character that neither can contain."""
    return f"{company}\t{case_id}"


def state_of(alert: ControversyAlert) -> CaseState:
    return CaseState(**{name: getattr(alert, name) for name in CaseState.__struct_fields__})


@RULES.handler(ControversyAlert)
def controversy_alert(_: View, event: Incoming[ControversyAlert]) -> Update:
    """Add a state to its case, in order of time."""
    case_id, new = event.data.case_id, Fact(state_of(event.data), event.stamp)

    def apply(stored: Cases | None) -> Cases:
        cases = stored or NO_CASES
        states = sorted([*cases.get(case_id, ()), new], key=lambda fact: fact.stamp.moment)
        return cases.edited({case_id: states})

    return Update(CASES, event.subject, apply)


def _rows(view: View, company: str) -> tuple[Cases, Cases]:
    return view.get(CASES, company) or NO_CASES, view.get(CARRIED, company) or NO_CASES


def has_cases(view: View, company: str) -> bool:
    """Whether any case is on a company's record, whether it counts or not."""
    return any(_rows(view, company))


def cases_of(view: View, company: str, among: Iterable[str] | None = None) -> dict[str, States]:
    """A company's own cases and its cases from mergers. `among` limits them to these ids."""
    own, carried = _rows(view, company)
    ids = own | carried if among is None else among
    return {case_id: states for case_id in ids if (states := joined(own, carried, case_id))}


def summary(
    view: View, company: str, name: Hashable, make: Callable[..., S], *settings: object
) -> S:
    """A cached summary of a company's cases. Each call updates it only for the changed cases."""
    return summarise(*_rows(view, company), name, make, *settings)


def cases_by_kind(view: View, company: str) -> ByKind:
    """The periods in which a company's cases counted, grouped by kind."""
    return summarise(*_rows(view, company), "points", Timeline, kind_of)


def cases_on(view: View, company: str, issues: Container[str | None]) -> ByKind:
    """The periods in which a company's cases counted, for these key issues only."""
    return {
        kind: at for kind, at in cases_by_kind(view, company).items() if kind.key_issue in issues
    }


@RULES.rule(CARRIED, inputs=[MERGED_IN])
def carried(view: View, company: str) -> Cases | None:
    """The cases that a company took over in mergers. They count from the merger's time on."""
    return Cases({one.new_id: one.states for one in _carry(view, company)}) or None


def carried_as(view: View, chain: list[str], case_id: str) -> str:
    """The id that a case gets as it passes along a chain of mergers, from first company to last."""
    for old, survivor in pairwise(chain):
        near = _carry(view, survivor, _rival_ids(view, survivor, [case_id]))
        case_id = {(one.company, one.case_id): one.new_id for one in near}.get(
            (old, case_id), case_id
        )
    return case_id


class _Carried(NamedTuple):
    """A merged company's case, with the id and the states that it has at the survivor."""

    company: str
    case_id: str
    new_id: str
    states: States


def _carry(view: View, company: str, among: Collection[str] | None = None) -> Iterator[_Carried]:
    """List the cases that a survivor takes over. A case whose id is taken gets `OLD/id`."""
    own, used = view.get(CASES, company) or NO_CASES, set()
    for old, merger in mergers_into(view, company).items():
        merged = merger.time
        for case_id, states in sorted(cases_of(view, old, among).items()):
            since = [fact for fact in states if fact.stamp.time > merged]
            earlier = states[: len(states) - len(since)]
            if earlier and earlier[-1].value.status in ("ongoing", "unproven"):
                stamp = replace(earlier[-1].stamp, time=merged, arrival=merger.arrival)
                since.insert(0, Fact(earlier[-1].value, stamp))
            taken = case_id in used or (case_id in own and own[case_id][0].stamp.time < merged)
            if since:
                used.add(new_id := f"{old}/{case_id}" if taken else case_id)
                yield _Carried(old, case_id, new_id, since)


def _rival_ids(view: View, company: str, changed: Collection[str]) -> set[str]:
    """These case ids, the ids that they may get at a survivor, and the ids that may clash."""
    olds = view.get(MERGED_IN, company) or ()
    found, waiting = set[str](), [*changed, *(f"{old}/{one}" for old in olds for one in changed)]
    for case_id in waiting:
        if case_id not in found:
            found.add(case_id)
            waiting += [case_id.removeprefix(f"{old}/") for old in olds]
            waiting += [f"{old}/{case_id}" for old in olds if cases_of(view, old, [case_id])]
    return found


def _carry_again(tx: Transaction, company: str, changed: Collection[str]) -> None:
    """Bring a survivor's carried cases up to date for these ids alone."""
    among = _rival_ids(tx, company, changed)
    stored = tx.get(CARRIED, company) or NO_CASES
    now = dict.fromkeys(among) | {one.new_id: one.states for one in _carry(tx, company, among)}
    if changes := {one: now[one] for one in sorted(now) if now[one] != stored.get(one)}:
        tx.set(CARRIED, company, stored.edited(changes) or None)


@_CALENDAR.when_due
@RULES.rule(
    AGEING, policy={"controversy.archive_years": AGEING, "controversy.archive_years_severe": AGEING}
)
def ageing(view: View, key: str) -> Ageing | None:
    """Find when each concluded state is archived. Earlier states matter for absorption."""
    company, _, case_id = key.partition("\t")
    history = history_of(joined(*_rows(view, company), case_id))
    now, ends = clock(view), tuple(sorted(set(archive_times(history, view.policy.controversy))))
    return Ageing(ends, sum(now is not None and end <= now for end in ends)) if ends else None


@RULES.trigger(AGEING)
def _aged(tx: Transaction, key: str, old: Ageing | None, new: Ageing | None) -> None:
    # A case that starts or stops ageing has had an event, which already invalidated its readers.
    if old and new and old.passed != new.passed:
        company = key.partition("\t")[0]
        tx.set(AGED, company, (tx.get(AGED, company) or 0) + 1)


@RULES.trigger(CASES, CARRIED)
def _cases_changed(tx: Transaction, company: str, old: Cases | None, new: Cases | None) -> None:
    """Update the ageing of a company's changed cases, and their copies at its survivor."""
    old, rows = old or NO_CASES, _rows(tx, company)
    changed = changed_ids(old, new or NO_CASES)
    for case_id in changed:
        states = (*old.get(case_id, ()), *joined(*rows, case_id))
        if any(fact.value.status == "concluded" for fact in states):
            tx.invalidate(ageing, (case_key(company, case_id),))
    if survivors := successors(tx, company)[1:]:
        _carry_again(tx, survivors[0], changed)


@RULES.trigger(CASES)
def _own_changed(tx: Transaction, company: str, old: Cases | None, new: Cases | None) -> None:
    """Update the ids of a survivor's carried cases, as its own case may take or free an id."""
    if tx.get(MERGED_IN, company):
        _carry_again(tx, company, changed_ids(old or NO_CASES, new or NO_CASES))


@RULES.trigger(PROFILES)
def _merger_changed(
    tx: Transaction, company: str, old: Profile | None, new: Profile | None
) -> None:
    if new and new.merger and new.merger != (old and old.merger):
        tx.invalidate(carried, (new.merger.into,))
