"""Finds the statements about a fact: in the store, in the backlog, and earlier in this run."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple, cast

from msgspec import Raw, json
from msgspec.structs import replace

from messages.corrections import EventRetracted, FactCleared
from worker.engine import history
from worker.engine.facts import ORDINARY, Stamp
from worker.engine.graph import View
from worker.engine.history import Statement
from worker.engine.state import State
from worker.engine.tables import ONLY, Table
from worker.feeds.matching.log import Log
from worker.feeds.rows import Draft
from worker.feeds.scratch import LargeMap, batched
from worker.formulas.moments import to_micros
from worker.methodologies.controversies.rules.cases import CASES
from worker.methodologies.graph import GRAPH
from worker.methodologies.green_bonds.rules.bonds import GREEN_BONDS
from worker.methodologies.green_bonds.rules.projects import PROJECTS
from worker.methodologies.issuers.rules.families import MERGED_IN, predecessors
from worker.methodologies.issuers.rules.screening import SCREENING
from worker.methodologies.vendors.msci.rules.facts import BOUNDS, DETAIL, GIVEN_BENCHMARK
from worker.methodologies.vendors.rules.stated import STATED
from worker.store.store import START, Store

_CLEARED = FactCleared.event_type
# After this many lookups, reading all of a table's history heads is quicker than asking for each.
_MANY_ROWS = 200
# Asking for one row takes about as long as reading this many statements at once.
_STATEMENTS_PER_TRIP = 50
_STATEMENTS_IN_MEMORY = 200_000


class WholeFact(NamedTuple):
    """Says where an event type's statements are stored, if each replaces several fields at once."""

    # The table may depend on the value of `part`.
    table: Table[Any] | Mapping[str, Table[Any]]
    key: Callable[[str], str] = str
    # The field that tells apart one subject's facts.
    part: str | None = None
    # If the event is merged field by field: the groups of fields that are still replaced whole.
    groups: tuple[tuple[str, ...], ...] = ()
    # Another type of event that ends such a fact.
    ended_by: str | None = None
    # Whether the survivor of a merger takes over the fact.
    is_inherited: bool = False


WHOLE_FACTS = {name: WholeFact(*place) for name, place in GRAPH.clearable.items()} | {
    "esg.controversy.alert": WholeFact(CASES, part="case_id", is_inherited=True),
    "esg.screening.changed": WholeFact(SCREENING, part="rule", is_inherited=True),
    "esg.vendor.score": WholeFact(STATED, part="vendor", groups=(("weights",), ("key_issues",))),
    "esg.msci.benchmark": WholeFact(GIVEN_BENCHMARK),
    "esg.msci.bounds": WholeFact(BOUNDS),
    "esg.msci.vehicle": WholeFact(DETAIL),
    "esg.green.bond": WholeFact(GREEN_BONDS, groups=(("size", "currency", "usd_rate"),)),
    "esg.green.project": WholeFact(
        PROJECTS, part="project_id", ended_by="esg.green.project.removed"
    ),
}


class _ReadAhead:
    """A store's rows, with statements that were read in bulk. Very many are held on disk."""

    def __init__(self, store: Store) -> None:
        self._store, self.fetch_all = store, store.fetch_all
        self._statements: LargeMap[str, bytes | None] = LargeMap(_STATEMENTS_IN_MEMORY)

    def load(self, keys: Iterable[str]) -> None:
        for chunk in batched(keys, 10_000):
            rows = self._store.fetch(history.STATEMENTS.name, chunk)
            self._statements.update(dict(zip(chunk, rows, strict=True)))

    def fetch(self, table: str, keys: Sequence[str]) -> Sequence[bytes | None]:
        if table == history.STATEMENTS.name and all(rows := list(map(self._statements.get, keys))):
            return rows
        return self._store.fetch(table, keys)


class Statements:
    """The statements from which one file's rows can be completed, including unapplied events."""

    def __init__(self, log: Log) -> None:
        self._log, store = log, log.store
        # A store that awaits its upgrade has no histories yet, so its whole log is read instead.
        self._state: State | None = None
        if store and not store.version().outdated:
            self._source = _ReadAhead(store)
            self._state = State(self._source, store.is_empty)
        # Undated events take their time from the server's clock.
        self._now = (store.now() + 1) * 1000 if store else time.time_ns() // 1000
        # Arrival numbers for unapplied events. They are higher than those of all stored events.
        self._arrivals = count(2**62)
        # The statements of the backlog and of this file, each by event type and key.
        self._waiting: LargeMap[str, tuple[Statement, ...]] = LargeMap(50_000)
        self._of_this_file: LargeMap[str, tuple[Statement, ...]] = LargeMap(50_000)
        self._retracted: set[tuple[str, str]] = set()
        self._types_read: set[str] = set()
        self._lookups: Counter[str] = Counter()
        # By table: the number of lookups after which all of its statements are read at once.
        self._read_all_at: dict[str, int] = {}

    def time_of(self, draft: Draft) -> int:
        return to_micros(draft.time) if draft.time else self._now

    def add(self, draft: Draft, sent: Draft) -> None:
        """Record a row of this file. `draft` is as it was written, `sent` as it will be sent."""
        moment = self.time_of(draft)
        stamp = Stamp(moment, next(self._arrivals) + 2**61, "", "", draft.priority or ORDINARY)
        subject = draft.subject or ONLY
        statement = Statement(
            sent.type, subject, stamp, bool(draft.time), Raw(json.encode(sent.data))
        )
        _append(self._of_this_file, _name(draft.type, subject), statement)

    def about(self, draft: Draft) -> list[Statement]:
        """Every statement about a draft's fact, retracted ones included."""
        fact, name = WHOLE_FACTS[draft.type], _name(draft.type, draft.subject or ONLY)
        # The backlog is read first, so an event applied meanwhile is seen twice and never missed.
        self._read_waiting(draft.type)
        found = {_origin(statement): statement for statement in self._stored(draft)}
        for statement in self._waiting.get(name) or ():
            found.setdefault(_origin(statement), statement)
        return [
            replace(statement, retracted=True)
            if _origin(statement) in self._retracted
            else statement
            for statement in (*found.values(), *(self._of_this_file.get(name) or ()))
            if statement.type in (draft.type, fact.ended_by, _CLEARED)
            and (
                not fact.part or json.decode(statement.data).get(fact.part) == draft.data[fact.part]
            )
        ]

    def in_force(
        self, draft: Draft, known: list[Statement], group: tuple[str, ...]
    ) -> Statement | None:
        """The statement that holds at the draft's own time, for the whole fact or for one group."""
        until = self.time_of(draft)
        # An undated row follows every undated event, even one that has only just come.
        past = [one for one in known if one.stamp.time <= until or not (one.dated or draft.time)]
        newest = None
        for statement in history.in_effect(past)[0]:
            if group and json.decode(statement.data).keys().isdisjoint(group):
                continue
            if newest is None or statement.stamp.beats(newest.stamp):
                newest = statement
        return newest if newest and newest.type == draft.type else None

    def _stored(self, draft: Draft) -> list[Statement]:
        fact, table = WHOLE_FACTS[draft.type], WHOLE_FACTS[draft.type].table
        facts = table if isinstance(table, Table) else table.get(draft.data[fact.part or ""])
        if not (self._state and facts):
            return []
        self._read_ahead(self._state, facts)
        view, key = cast(View, self._state), fact.key(draft.subject or ONLY)  # No policy is read.
        merged = predecessors(view, key) if fact.is_inherited else []
        return [
            statement
            for name in (*merged, key)
            for statement in history.statements(view, facts, name)
        ]

    def _read_ahead(self, state: State, facts: Table[Any]) -> None:
        """Read a whole table's statements, once single lookups have cost as much as that would."""
        self._lookups[facts.name] = lookups = self._lookups[facts.name] + 1
        if lookups == _MANY_ROWS:
            state.all(MERGED_IN)
            total = sum(head.statements for head in state.all(history.heads(facts)).values())
            self._read_all_at[facts.name] = max(lookups, total // _STATEMENTS_PER_TRIP)
        if lookups == self._read_all_at.get(facts.name):
            self._source.load(
                history.statement_key(facts.short_name, number, key)
                for key, head in state.all(history.heads(facts)).items()
                for number in range(head.statements)
            )

    def _read_waiting(self, event_type: str) -> None:
        """Read the events of one type that no worker has applied yet."""
        if event_type in self._types_read:
            return
        self._types_read.add(event_type)
        types = (event_type, WHOLE_FACTS[event_type].ended_by or event_type)
        marks = [name.encode() for name in (*types, EventRetracted.event_type)]
        store = self._log.store
        after = store.position().cursor if store and self._state else START
        for item in self._log.events(
            lambda raw: any(mark in raw for mark in marks), after, self._now
        ):
            event, data = item.event, item.event.data
            if isinstance(data, EventRetracted):
                self._retracted.add((data.source, data.id))
            elif (data.type if isinstance(data, FactCleared) else event.type) in types:
                stamp = Stamp(
                    item.time, next(self._arrivals), event.source, event.id, item.priority
                )
                statement = Statement(event.type, item.subject, stamp, bool(event.time), item.data)
                _append(self._waiting, _name(event_type, item.subject), statement)


def _name(event_type: str, subject: str) -> str:
    return f"{event_type} {WHOLE_FACTS[event_type].key(subject)}"


def _origin(statement: Statement) -> tuple[str, str]:
    return statement.stamp.source, statement.stamp.id


def _append(lists: LargeMap[str, tuple[Statement, ...]], name: str, statement: Statement) -> None:
    lists[name] = (*(lists.get(name) or ()), statement)
