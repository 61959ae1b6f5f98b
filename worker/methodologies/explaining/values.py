"""Turns stored values into the JSON values and source events that an explanation shows."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict
from pydantic import BaseModel

from worker.engine.facts import ORDINARY, Fact, Stamp
from worker.formulas.moments import to_text
from worker.methodologies.explaining.nodes import EventOrigin


def plain(value: Any) -> Any:
    """Convert a stored value to JSON values."""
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


def origin(stamp: Stamp) -> EventOrigin:
    """Describe the event that a stamp stands for."""
    priority = None if stamp.priority == ORDINARY else stamp.priority
    return EventOrigin(stamp.source, stamp.id, to_text(stamp.time), priority)


def facts(row: Any) -> list[tuple[EventOrigin, Any]]:
    """List what each event stated in a row, oldest first. A derived row gives an empty list."""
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


def as_sent(stated: dict[str, Any]) -> dict[str, Any]:
    """Leave out `removed: false`, which the sender of an update did not write."""
    if stated.get("removed") is False and len(stated) > 1:
        return {name: value for name, value in stated.items() if name != "removed"}
    return stated


def pillars_of(rating: Any) -> dict[str, Any]:
    """Pick E, S and G from the block of a vendor's rating."""
    block = plain(rating.block)
    return {pillar: block.get(pillar) for pillar in "esg"}
