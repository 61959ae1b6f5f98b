"""Names and types for stored values. Each table is one Redis hash."""

from collections.abc import Callable
from typing import Generic, TypeVar

from msgspec import json

V = TypeVar("V")

STATE_PREFIX = "state:"

# The key of a table that has one row for the whole universe.
ONLY = ""


class Table(Generic[V]):
    """Values of one type by text key. Values are never changed in place.

    A table that grows with history, not with the universe, sets `cached=False`: its rows are
    then dropped from memory after each batch.
    """

    __slots__ = ("cached", "decode", "name")

    def __init__(self, name: str, decode: Callable[[bytes], V], *, cached: bool = True) -> None:
        self.name = name
        self.decode = decode
        self.cached = cached

    @property
    def short_name(self) -> str:
        """The table's name without the `state:` prefix."""
        return self.name.removeprefix(STATE_PREFIX)

    def __repr__(self) -> str:
        return f"Table({self.name!r})"


def table(name: str, value_type: type[V], *, cached: bool = True) -> Table[V]:
    """A table whose values are stored as JSON."""
    return Table(STATE_PREFIX + name, json.Decoder(value_type).decode, cached=cached)


class Groups(Generic[V]):
    """A family of tables, one for each group, so that one group can be read whole."""

    def __init__(self, name: str, value_type: type[V]) -> None:
        self.prefix = f"{STATE_PREFIX}{name}:"
        self._decode = json.Decoder(value_type).decode

    def of(self, group: str) -> Table[V]:
        return Table(self.prefix + group, self._decode)
