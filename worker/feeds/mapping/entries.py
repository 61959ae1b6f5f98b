"""Helpers for layouts in which each row gives one entry of a larger event."""

from collections.abc import Iterable
from typing import Any
from unicodedata import category

from messages.errors import shorten
from worker.feeds.cells.sheet import ColumnName
from worker.feeds.mapping.record import Record
from worker.feeds.rows import BadRow, Draft


def required(record: Record, column: ColumnName, value: Any) -> Any:
    """Return the value of a column, or refuse the row if it is missing."""
    if value is None:
        raise BadRow("required, but missing", record.sheet.heading(column))
    return value


def numbers_in(record: Record, columns: Iterable[str]) -> dict[str, float]:
    """The cells that are filled, by column."""
    return {name: number for name in columns if (number := record.number(name)) is not None}


def entry(record: Record, event_type: str, path: tuple[str, ...], value: object) -> Draft:
    """Draft one entry of the event that is gathered for the row's subject and time.

    An entry given twice is refused even where the values agree: two loans of 50 are not one.
    """
    if record.subject and any(category(character) == "Cc" for character in record.subject):
        # The row could belong to any subject. Clearing its subject holds back all the events.
        garbled, record.subject = record.subject, None
        raise BadRow(f"subject: expected no control characters, got {shorten(garbled)}")
    key = ("entry", record.subject, record.time, *path)
    first = record.sheet.memory.setdefault(key, record.row)
    if first != record.row:
        raise BadRow(f"{shorten(path[-1])} is in row {first} too: expected one row for each")
    data = {path[-1]: value}
    for name in reversed(path[:-1]):
        data = {name: data}
    return Draft(event_type, record.subject, data, record.time, gather=True)
