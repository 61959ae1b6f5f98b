"""Finds the events that had no effect because a newer fact stands."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from worker.deliveries.places import Place, Sent
from worker.deliveries.stated import Comparer, Pair, facts_in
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
    # The fields that had no effect. It is empty if that is true of the whole row.
    fields: list[str]
    # The date and origin of the fact that stands. It has no date if it won by priority.
    newer_time: str | None
    newer: Place
    same_delivery: bool = False


class Masking:
    """Checks applied events against the rows that they are about."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._comparer = Comparer(state)
        self._tables: dict[str, Table[Any]] = {}

    def among(self, applied: list[Sent]) -> Iterator[Masked]:
        # The first statement about a row has nothing to lose to.
        later = {one.statement: one for one in applied if one.statement.split(" ")[1] != "0"}
        said = self._state.rows(STATEMENTS, later)
        by_table: dict[str, list[tuple[str, Sent, Statement]]] = {}
        for name, statement in said.items():
            table, _, key = name.split(" ", 2)
            if table not in self._tables and (update := self._comparer.update(statement.event())):
                self._tables[table] = update.table
            if table in self._tables and not _yields_on_purpose(statement):
                by_table.setdefault(table, []).append((key, later[name], statement))
        for table, group in by_table.items():
            keys = [key for key, *_ in group]
            rows = self._state.rows(self._tables[table], keys)
            histories = self._state.rows(heads(self._tables[table]), keys)
            for key, one, statement in group:
                cleared = histories[key].cleared if key in histories else None
                stamps = (fact.stamp for _, fact in facts_in(rows.get(key)))
                if cleared and _masks(cleared, statement.stamp):
                    yield self._masked(one, [], cleared, statement.stamp)
                elif any(_masks(stamp, statement.stamp) for stamp in stamps):
                    yield from self._by_field(one, statement)

    def _by_field(self, one: Sent, statement: Statement) -> Iterator[Masked]:
        update = self._comparer.update(statement.event())
        pairs = self._comparer.pairs(update) if update else []
        lost = {pair.field: stamp for pair in pairs if (stamp := _lost_to(pair))}
        if lost:
            partly = any(p.stored and p.stored.stamp == statement.stamp for p in pairs)
            newest = max(lost.values(), key=lambda stamp: stamp.time)
            yield self._masked(one, list(lost) if partly else [], newest, statement.stamp)

    def _masked(self, one: Sent, fields: list[str], newer: Stamp, own: Stamp) -> Masked:
        seen = self._state.get(SEEN, identity(newer.source, newer.id))
        place = Place(newer.source, newer.id, seen.entry if seen else "")
        time = to_text(newer.time) if newer.time > own.time else None
        return Masked(one.place, one.type, one.subject, fields, time, place)


def _yields_on_purpose(statement: Statement) -> bool:
    """A vendor's file gives company details only for want of better ones."""
    return statement.type == COMPANY_UPDATED and statement.stamp.priority < ORDINARY


def _masks(other: Stamp, own: Stamp) -> bool:
    return other.arrival < own.arrival and other.beats(own)


def _lost_to(pair: Pair) -> Stamp | None:
    """The stamp of the stored fact, if it kept another value out."""
    _, stated, stored = pair
    if stored and stored.value != stated.value and _masks(stored.stamp, stated.stamp):
        return stored.stamp
    return None
