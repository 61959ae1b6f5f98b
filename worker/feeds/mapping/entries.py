"""For layouts in which each row gives one entry of an event's mapping."""

from collections.abc import Iterable
from typing import Any
from unicodedata import category
from weakref import WeakKeyDictionary

from messages.errors import shorten
from worker.feeds.cells.sheet import Column, Sheet
from worker.feeds.mapping.record import Record
from worker.feeds.rows import BadRow, Draft

# The row that first gave each entry.
_SEEN: WeakKeyDictionary[Sheet, dict[tuple[object, ...], int]] = WeakKeyDictionary()


def required(record: Record, column: Column, value: Any) -> Any:
    if value is None:
        raise BadRow("required, but missing", record.sheet.heading(column))
    return value


def numbers_in(record: Record, columns: Iterable[str]) -> dict[str, float]:
    """The cells that are filled, by column."""
    return {name: number for name in columns if (number := record.number(name)) is not None}


def entry(record: Record, event_type: str, path: tuple[str, ...], value: object) -> Draft:
    """A part of the event for the row's subject and time.

    An entry given twice is refused even where the values agree: two loans of 50 are not one.
    """
    if record.subject and any(category(character) == "Cc" for character in record.subject):
        # Whose row this is cannot be told, and a row without a subject holds back every event.
        garbled, record.subject = record.subject, None
        raise BadRow(f"subject: expected no control characters, got {shorten(garbled)}")
    key = (record.subject, record.time, *path)
    first = _SEEN.setdefault(record.sheet, {}).setdefault(key, record.row)
    if first != record.row:
        raise BadRow(f"{shorten(path[-1])} is in row {first} too: expected one row for each")
    data = {path[-1]: value}
    for name in reversed(path[:-1]):
        data = {name: data}
    return Draft(event_type, record.subject, data, record.time, gather=True)
