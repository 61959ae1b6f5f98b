"""Stored values as an explanation shows them: plain, and with each fact under its event."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict
from pydantic import BaseModel

from messages.fields import SignalData
from worker.audit.derivation import Origin
from worker.engine.facts import Fact, Stamp
from worker.formulas.moments import to_text

_BOOKKEEPING = frozenset(SignalData.model_fields)


def plain(value: Any) -> Any:
    """JSON values only."""
    if isinstance(value, Fact):
        return plain(value.value)
    if isinstance(value, Stamp):
        return plain(origin(value))
    if (parts := _parts(value)) is not None:
        return {str(name): plain(part) for name, part in parts.items()}
    if isinstance(value, set | frozenset):
        return [plain(part) for part in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float | None) else str(value)


def origin(stamp: Stamp) -> Origin:
    return Origin(stamp.source, stamp.id, to_text(stamp.time))


def facts(row: Any) -> list[tuple[Origin, Any]]:
    """What each event stated of a row, oldest first. Empty for a row that holds no fact."""
    stated: dict[Stamp, dict[str, Any]] = {}
    for path, fact in _facts(row, ""):
        stated.setdefault(fact.stamp, {})[path] = plain(fact.value)
    return [
        (origin(stamp), fields[""] if list(fields) == [""] else fields)
        for stamp, fields in sorted(stated.items(), key=lambda item: item[0].moment)
    ]


def _facts(value: Any, path: str) -> Iterator[tuple[str, Fact[Any]]]:
    if isinstance(value, Fact):
        yield path, value
    elif (parts := _parts(value)) is not None:
        for name, part in parts.items():
            yield from _facts(part, f"{path}.{name}" if path else str(name))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _facts(part, path)


def _parts(value: Any) -> Mapping[Any, Any] | None:
    if isinstance(value, Struct):
        return asdict(value)
    if isinstance(value, BaseModel):
        return dict(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    return value if isinstance(value, Mapping) else None


class Shift(Struct, frozen=True):
    """A field in which two values differ."""

    # Dotted, where it is nested.
    field: str
    before: Any
    after: Any
    # The difference, if both are numbers.
    by: float | None


def shifts(before: Any, after: Any, path: str = "") -> list[Shift]:
    """Compare two JSON values."""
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
    """A signal's figures and flags, without its version, causes and the like."""
    data = signal["data"]
    return {name: data[name] for name in data if name == "flags" or name not in _BOOKKEEPING}
