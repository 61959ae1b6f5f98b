"""Keeps every statement made about a row of facts, so that any of them can be taken back.

A row is always the result of its statements in order of arrival, without the retracted ones. So a
retraction costs in proportion to one row's history, and never reads the log or its archive.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

from msgspec import Raw, Struct, json
from msgspec.structs import replace

from messages.corrections import EventRetracted, FactCleared
from messages.errors import InvalidEvent, shorten, unknown
from messages.events import EVENT_TYPES
from worker.engine.facts import Fields, Incoming, Stamp, Update, set_fields
from worker.engine.graph import Graph, Transaction, View
from worker.engine.intake import Accepted, EventId, identity
from worker.engine.state import State
from worker.engine.tables import Table, table


class Statement(Struct, frozen=True, array_like=True, gc=False):
    """An applied event."""

    type: str
    subject: str
    stamp: Stamp
    dated: bool
    data: Raw
    retracted: bool = False

    def event(self) -> Incoming[Any]:
        data = EVENT_TYPES[self.type].model_validate(json.decode(self.data))
        return Incoming(self.subject, data, self.stamp, self.dated, replayed=True)


class Head(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """The counts that summarise a row's history. They change whenever the history does."""

    statements: int = 0
    retracted: int = 0
    # The newest event that cleared the row. Older statements do not count.
    cleared: Stamp | None = None

    def follows(self, earlier: "Head | None") -> bool:
        """Whether the only change since `earlier` is one new statement that is in effect."""
        earlier = earlier or _NO_HISTORY
        grew = self.statements == earlier.statements + 1
        return grew and self.retracted == earlier.retracted and self.cleared is None


class Seen(Struct, frozen=True, array_like=True, gc=False):
    """The record of an event, by source and id. It is empty if only a retraction has come."""

    fingerprint: str = ""
    # The key of the event's statement in STATEMENTS.
    statement: str = ""
    # The position of the log entry that applied the event.
    entry: str = ""


SEEN = table("seen", Seen, cached=False)
STATEMENTS = table("statements", Statement, cached=False)
# By the identity of a retracted event: each of the event's retractions, with its reason.
RETRACTIONS = table("retractions", Fields, cached=False)

_NO_HISTORY = Head()


@cache
def heads(facts: Table[Any]) -> Table[Head]:
    """The table with a `Head` for each row of facts. Rules that read histories use it as input."""
    return table(f"history:{facts.short_name}", Head, cached=facts.cached)


def statements(view: View, facts: Table[Any], key: str) -> list[Statement]:
    """Every statement about a row, in order of arrival. Retracted ones are included."""
    head = view.get(heads(facts), key) or _NO_HISTORY
    keys = [statement_key(facts.short_name, number, key) for number in range(head.statements)]
    rows = view.rows(STATEMENTS, keys)
    return [rows[name] for name in keys]


def last_statement(view: View, facts: Table[Any], key: str, head: Head) -> Statement:
    """The statement that arrived last."""
    said = view.get(STATEMENTS, statement_key(facts.short_name, head.statements - 1, key))
    assert said, "a head counts only statements that are stored"
    return said


def in_effect(history: list[Statement]) -> tuple[list[Statement], Stamp | None]:
    """The statements in effect, and the stamp of the newest event that cleared the row."""
    standing = [one for one in history if not one.retracted]
    cleared = None
    for one in standing:
        if one.type == FactCleared.event_type and (cleared is None or one.stamp.beats(cleared)):
            cleared = one.stamp
    return [one for one in standing if not (cleared and cleared.beats(one.stamp))], cleared


def statement_key(name: str, number: int, key: str) -> str:
    """The key of a statement in STATEMENTS. `name` is a table's short name; numbers start at 0."""
    return f"{name} {number} {key}"


def statements_by(state: State, events: Iterable[EventId]) -> dict[EventId, Statement]:
    """Look up each applied event's statement, in two round trips and without reading the log."""
    named = {identity(event.source, event.id): event for event in events}
    keys = {seen.statement: named[key] for key, seen in state.rows(SEEN, named).items()}
    return {keys[key]: said for key, said in state.rows(STATEMENTS, keys).items()}


class Recorder:
    """Applies events to their rows, and keeps those rows' histories."""

    def __init__(self, graph: Graph, tx: Transaction) -> None:
        self._graph = graph
        self._tx = tx

    def record(self, item: Accepted, event: Incoming[Any], *, retracted: bool) -> None:
        """Apply a new event, unless its retraction came first. Raises InvalidEvent to refuse."""
        tx, update = self._tx, self.update_for(event)
        facts, key, kind = update.table, update.key, type(event.data)
        history = heads(facts)
        head = tx.get(history, key) or _NO_HISTORY
        counts = not retracted and not (head.cleared and head.cleared.beats(event.stamp))
        row = tx.get(facts, key)
        if counts:
            # This comes before the first write, so that a refusal leaves nothing to undo.
            row = update.apply(row)
        name = statement_key(facts.short_name, head.statements, key)
        said = Statement(
            kind.event_type, event.subject, event.stamp, event.dated, item.data, retracted
        )
        longer = Head(head.statements + 1, head.retracted + retracted, head.cleared)
        tx.set_untracked(SEEN, item.identity, Seen(item.fingerprint, name, item.entry.position))
        observe = self._graph.observers.get(kind) if counts else None
        finish = observe(tx, event, False) if observe else None
        tx.set_untracked(STATEMENTS, name, said)
        self._write(facts, key, row)
        tx.set(history, key, longer)
        if finish:
            finish()
        if counts and kind is FactCleared:
            self._rebuild(facts, key)

    def update_for(self, event: Incoming[Any]) -> Update:
        """Find the row that an event changes, and the function that changes the row."""
        data = event.data
        if type(data) is EventRetracted:
            if (data.source, data.id) == (event.stamp.source, event.stamp.id):
                raise InvalidEvent("data: expected another event than the retraction itself")
            target = replace(event, subject=identity(data.source, data.id))
            own = identity(event.stamp.source, event.stamp.id)
            return set_fields(RETRACTIONS, target, {own: data.reason})
        if type(data) is FactCleared:
            if not (fact := self._graph.clearable.get(data.type)):
                raise InvalidEvent(f"data.type: {_not_clearable(data.type, self._graph)}")
            return Update(fact.table, fact.key(event.subject), lambda row: row)
        return self._graph.handlers[type(data)](self._tx, event)

    def _write(self, facts: Table[Any], key: str, row: Any) -> None:
        flipped = facts is RETRACTIONS and bool(row) != bool(self._tx.get(facts, key))
        self._tx.write_facts(facts, key, row)
        if flipped:
            self._set_retracted(key, retracted=bool(row))

    def _set_retracted(self, target: str, *, retracted: bool) -> None:
        """Take an event back, or let it count again because its retraction was retracted."""
        tx = self._tx
        seen = tx.get(SEEN, target)
        said = tx.get(STATEMENTS, seen.statement) if seen and seen.statement else None
        if not (seen and said):
            tx.set_untracked(SEEN, target, Seen() if retracted else None)
            return
        event = said.event()
        try:
            update = self.update_for(event)
            observe = self._graph.observers.get(type(event.data))
            finish = observe(tx, event, retracted) if observe else None
            tx.set_untracked(STATEMENTS, seen.statement, replace(said, retracted=retracted))
            self._rebuild(update.table, update.key)
            if finish:
                finish()
        except InvalidEvent as error:
            raise InvalidEvent(
                f"data: without {shorten(event.stamp.id)}, the remaining events contradict each "
                f"other, so retract or correct the later ones first: {error}"
            ) from None

    def _rebuild(self, facts: Table[Any], key: str) -> None:
        history, row = statements(self._tx, facts, key), None
        counting, cleared = in_effect(history)
        for said in counting:
            row = self.update_for(said.event()).apply(row)
        head = Head(len(history), sum(said.retracted for said in history), cleared)
        self._write(facts, key, row)
        self._tx.set(heads(facts), key, head)


def _not_clearable(event_type: str, graph: Graph) -> str:
    if event_type not in EVENT_TYPES:
        return unknown("event type", event_type, graph.clearable)
    return (
        f"{event_type} is not cleared as a whole. Send null for a field, or retract the event. "
        f"These can be cleared: {', '.join(graph.clearable)}"
    )
