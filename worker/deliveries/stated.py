"""Compares what an event states with what is stored, for any type of event."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from messages.errors import InvalidEvent
from worker.engine.facts import Fact, Incoming
from worker.engine.history import Recorder
from worker.engine.propagation import Propagation
from worker.engine.state import State
from worker.engine.tables import Table
from worker.methodologies.graph import GRAPH


class Pair(NamedTuple):
    """A fact as an event states it, and as it is stored."""

    # The field's name. It is empty if the whole row is one fact.
    field: str
    stated: Fact[Any]
    stored: Fact[Any] | None


class Comparer:
    """Finds the row that an event is about, without applying the event."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._recorder = Recorder(GRAPH, Propagation(GRAPH, state, set()))

    def table(self, event: Incoming[Any]) -> Table[Any] | None:
        """The table of the event's row, or None if the event would be refused."""
        try:
            return self._recorder.update_for(event).table
        except InvalidEvent:
            return None

    def pairs(self, event: Incoming[Any]) -> list[Pair]:
        """Pair each fact of the event with the stored fact. An invalid event gives no pairs."""
        try:
            update = self._recorder.update_for(event)
            stated = update.apply(None)
        except InvalidEvent:
            return []
        stored = dict(facts_in(self._state.get(update.table, update.key)))
        return [Pair(field, fact, stored.get(field)) for field, fact in facts_in(stated)]


def facts_in(row: Any, field: str = "") -> Iterator[tuple[str, Fact[Any]]]:
    """The facts of a row by field. Of a list, such as a case's states, only the newest counts."""
    if isinstance(row, Fact):
        yield field, row
    elif isinstance(row, dict):
        for name, part in row.items():
            yield from facts_in(part, name)
    elif isinstance(row, list) and row:
        yield from facts_in(row[-1], field)
