"""Facts, the updates that handlers make to them, and the rule for which statement wins."""

from collections.abc import Callable, Mapping
from typing import Any, Generic

from msgspec import Struct

from worker.engine.tables import Table, V
from worker.formulas.moments import Moment

# The priority of an event that states no priority. It is above every priority that can be stated.
ORDINARY = 11


class Stamp(Struct, frozen=True, array_like=True, gc=False):
    """When a fact became true, and the event that stated the fact."""

    time: int
    arrival: int
    source: str
    id: str
    priority: int = ORDINARY

    @property
    def moment(self) -> Moment:
        return Moment(self.time, self.arrival)

    def beats(self, other: "Stamp") -> bool:
        """Whether this stamp wins: by higher priority, then newer time, then later arrival."""
        if self.priority != other.priority:
            return self.priority > other.priority
        return self.time > other.time or (self.time == other.time and self.arrival >= other.arrival)


class Fact(Struct, Generic[V], frozen=True, array_like=True, gc=False):
    """A value, with the event that stated it."""

    value: V
    stamp: Stamp


class Incoming(Struct, Generic[V], frozen=True, gc=False):
    """A valid event, in the form that a handler receives."""

    subject: str
    data: V
    stamp: Stamp
    dated: bool
    # True if an accepted event is applied again, because its row is rebuilt from its history.
    replayed: bool = False


class Update(Struct, frozen=True):
    """An event's change to one row of facts. `apply` turns the stored row into the new row."""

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
    """Add the stated fields to the stored fields, except where the stored fact wins."""
    fields = dict(stored or {})
    for name, value in stated.items():
        if supersedes(stamp, fields.get(name)):
            fields[name] = Fact(value, stamp)
    return fields


def value_of(fields: Fields, name: str) -> Any:
    """A field's value, or None if it was never stated or has been cleared."""
    fact = fields.get(name)
    return fact.value if fact else None
