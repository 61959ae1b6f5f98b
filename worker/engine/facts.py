"""Facts, and which of two statements of one fact wins."""

from collections.abc import Mapping
from typing import Any, Generic

from msgspec import Struct

from worker.engine.tables import V
from worker.formulas.moments import Moment


class Stamp(Struct, frozen=True, array_like=True, gc=False):
    """When a fact became true, and the event that said so."""

    time: int
    arrival: int
    source: str
    id: str

    @property
    def moment(self) -> Moment:
        return Moment(self.time, self.arrival)


class Fact(Struct, Generic[V], frozen=True, array_like=True, gc=False):
    """A value, with the event that stated it."""

    value: V
    stamp: Stamp


class Incoming(Struct, Generic[V], frozen=True, gc=False):
    """A valid, new event as a handler gets it."""

    subject: str
    data: V
    stamp: Stamp
    dated: bool


# A record whose fields are stated, and superseded, one by one.
Fields = dict[str, Fact[Any]]


def supersedes(stamp: Stamp, stored: Fact[Any] | None) -> bool:
    """Whether a new statement replaces a stored one. At equal times, the later arrival wins."""
    return stored is None or stamp.time >= stored.stamp.time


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
