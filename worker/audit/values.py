"""Compares the contents of signals."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct

from messages.fields import SignalData

_BOOKKEEPING = frozenset(SignalData.model_fields)


class Shift(Struct, frozen=True):
    """A field in which two values differ."""

    # The field's name, or its dotted path if it is nested.
    field: str
    before: Any
    after: Any
    # The difference, if both are numbers.
    by: float | None


def shifts(before: Any, after: Any, path: str = "") -> list[Shift]:
    """List the fields in which two JSON values differ."""
    if before == after:
        return []
    if isinstance(before, dict) and isinstance(after, dict):
        return [
            shift
            for name in before | after
            for shift in shifts(before.get(name), after.get(name), f"{path}.{name}".lstrip("."))
        ]
    numbers = {type(before), type(after)} <= {int, float}
    return [Shift(path, before, after, round(after - before, 10) if numbers else None)]


def content_of(signal: Mapping[str, Any]) -> dict[str, Any]:
    """Return a signal's figures and flags, without common fields such as version and causes."""
    data = signal["data"]
    return {name: data[name] for name in data if name == "flags" or name not in _BOOKKEEPING}
