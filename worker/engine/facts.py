"""Facts, which of two statements of one fact wins, and the updates that handlers give."""

from collections.abc import Callable, Mapping
from typing import Any, Generic

from msgspec import Struct

from worker.engine.tables import Table, V
from worker.formulas.moments import Moment

# The priority of an event that states none. It is above any that can be stated.
ORDINARY = 11


class Stamp(Struct, frozen=True, array_like=True, gc=False):
    """When a fact became true, and the event that said so."""

    time: int
    arrival: int
    source: str
    id: str
    priority: int = ORDINARY

    @property
    def moment(self) -> Moment:
        return Moment(self.time, self.arrival)

    def beats(self, other: "Stamp") -> bool:
        """Whether it has the higher priority, or else the newer time, or else arrived later."""
        if self.priority != other.priority:
            return self.priority > other.priority
        return self.time > other.time or (self.time == other.time and self.arrival >= other.arrival)


class Fact(Struct, Generic[V], frozen=True, array_like=True, gc=False):
    """A value, with the event that stated it."""

    value: V
    stamp: Stamp


class Incoming(Struct, Generic[V], frozen=True, gc=False):
    """A valid event as a handler gets it."""

    subject: str
    data: V
    stamp: Stamp
    dated: bool
    # It was accepted earlier, and is applied again because another event was taken back.
    replayed: bool = False


class Update(Struct, frozen=True):
    """What an event does to the one row that holds its facts: `apply` takes the stored row."""

    table: Table[Any]
    key: str
    apply: Callable[[Any], Any]


# A record whose fields are stated, and superseded, one by one.
Fields = dict[str, Fact[Any]]


def supersedes(stamp: Stamp, stored: Fact[Any] | None) -> bool:
    """Whether a new statement replaces a stored one."""
    return stored is None or stamp.beats(stored.stamp)


def set_fact(table: Table[Fact[V]], event: Incoming[Any], value: V) -> Update:
    """Store a fact about the event's subject, unless a newer one is stored."""
    new = Fact(value, event.stamp)
    return Update(table, event.subject, lambda old: new if supersedes(new.stamp, old) else old)


def set_fields(table: Table[Fields], event: Incoming[Any], stated: Mapping[str, Any]) -> Update:
    """Store several facts about the event's subject, each unless a newer one is stored."""
    return Update(table, event.subject, lambda old: merge(old, stated, event.stamp) or None)


def merge(stored: Fields | None, stated: Mapping[str, Any], stamp: Stamp) -> Fields:
    """Take each stated field that is not older than the stored one."""
    fields = dict(stored or {})
    for name, value in stated.items():
        if supersedes(stamp, fields.get(name)):
            fields[name] = Fact(value, stamp)
    return fields


def value_of(fields: Fields, name: str) -> Any:
    """A field's value, or None if it was never stated or has been cleared."""
    fact = fields.get(name)
    return fact.value if fact else None
