"""Finds the events that had no effect because a newer fact stands."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from msgspec import Struct

from worker.deliveries.places import Place, SentEvent
from worker.deliveries.stated import Comparer, facts_in
from worker.engine.facts import ORDINARY, Stamp
from worker.engine.history import SEEN, STATEMENTS, Statement, heads
from worker.engine.intake import identity
from worker.engine.state import State
from worker.engine.tables import Table
from worker.feeds.rows import COMPANY_UPDATED
from worker.formulas.moments import to_text


class Masked(Struct):
    """A row whose values lost to a fact that was there before it."""

    row: Place
    type: str
    subject: str | None
    # The fields that had no effect. The list is empty if the whole row had no effect.
    fields: list[str]
    # The date and origin of the fact that stands. The date is None if the fact won by priority.
    newer_time: str | None
    newer: Place
    same_delivery: bool = False


class _Applied(NamedTuple):
    """An applied event, with the key of the row that it is about."""

    key: str
    sent: SentEvent
    statement: Statement


class Masking:
    """Checks applied events against the rows that they are about."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._comparer = Comparer(state)
        self._tables: dict[str, Table[Any] | None] = {}

    def among(self, applied: list[SentEvent]) -> Iterator[Masked]:
        """Yield the events that lost to a newer fact, wholly or in part."""
        # The first statement about a row cannot be masked, as no fact came before it.
        later = {one.statement: one for one in applied if not _is_first(one.statement)}
        by_table: dict[Table[Any], list[_Applied]] = defaultdict(list)
        for name, statement in self._state.rows(STATEMENTS, later).items():
            table_name, _, key = name.split(" ", 2)
            table = self._tables.get(table_name) or self._comparer.table(statement.event())
            self._tables[table_name] = table
            if table and not _yields_on_purpose(statement):
                by_table[table].append(_Applied(key, later[name], statement))
        for table, group in by_table.items():
            keys = [one.key for one in group]
            rows, histories = self._state.rows(table, keys), self._state.rows(heads(table), keys)
            for key, sent, statement in group:
                cleared = histories[key].cleared if key in histories else None
                stamps = (fact.stamp for _, fact in facts_in(rows.get(key)))
                if cleared and _masks(cleared, statement.stamp):
                    yield self._masked(sent, [], cleared, statement.stamp)
                elif any(_masks(stamp, statement.stamp) for stamp in stamps):
                    yield from self._by_field(sent, statement)

    def _by_field(self, sent: SentEvent, statement: Statement) -> Iterator[Masked]:
        pairs, own = self._comparer.pairs(statement.event()), statement.stamp
        lost = {
            field: stored.stamp
            for field, stated, stored in pairs
            if stored and stored.value != stated.value and _masks(stored.stamp, stated.stamp)
        }
        if lost:
            partly = any(pair.stored and pair.stored.stamp == own for pair in pairs)
            newest = max(lost.values(), key=lambda stamp: stamp.time)
            yield self._masked(sent, list(lost) if partly else [], newest, own)

    def _masked(self, sent: SentEvent, fields: list[str], newer: Stamp, own: Stamp) -> Masked:
        seen = self._state.get(SEEN, identity(newer.source, newer.id))
        place = Place(newer.source, newer.id, seen.entry if seen else "")
        time = to_text(newer.time) if newer.time > own.time else None
        return Masked(sent.place, sent.type, sent.subject, fields, time, place)


def _is_first(statement: str) -> bool:
    _, number, _ = statement.split(" ", 2)
    return number == "0"


def _yields_on_purpose(statement: Statement) -> bool:
    """Whether a statement is a vendor's company description, which is meant to be overridden."""
    return statement.type == COMPANY_UPDATED and statement.stamp.priority < ORDINARY


def _masks(other: Stamp, own: Stamp) -> bool:
    return other.arrival < own.arrival and other.beats(own)
