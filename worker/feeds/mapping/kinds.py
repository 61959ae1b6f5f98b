"""Reads a cell as the kind of value that its field holds."""

import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from messages.errors import shorten
from worker.feeds.cells import words
from worker.feeds.cells.sheet import ColumnName
from worker.feeds.mapping.record import Record
from worker.feeds.matching.identity import CompanyRef
from worker.feeds.rows import BadRow

# A gap matches only from the start of a run of spaces, or long padding would take quadratic time.
# A comma may be part of a name: "Computers, Phones & Household Electronics".
_ITEM_GAP = re.compile(r"(?:(?<!\s)\s*)?[;|\n]\s*")
_NUMBER_GAP = re.compile(_ITEM_GAP.pattern + r"|,\s+")
_WRAP = re.compile(r"(?<! ) *+[\t\r\n]\s*")


def _integer(record: Record, column: ColumnName) -> float | None:
    value = record.number(column)
    return int(value) if value is not None and value.is_integer() else value


def _unwrapped(record: Record, column: ColumnName) -> str | None:
    """Read text as one line, so that a name is the same whether or not its cell wraps it."""
    text = record.text(column)
    return text and _WRAP.sub(" ", text)


def _upper(record: Record, column: ColumnName) -> str | None:
    code = record.code(column)
    return code and code.upper()


def _currency(record: Record, column: ColumnName) -> str | None:
    """Read a currency's code, sign or name. The event's own check refuses any other text."""
    with suppress(BadRow):
        return record.read(column, words.currency)
    return _upper(record, column)


def _checked(kind: str, record: Record, column: ColumnName) -> str | None:
    """Read an ISIN or LEI and test its check digit. A typo would otherwise make a new company."""

    def check(text: str) -> str:
        from stdnum import isin, lei

        number = isin if kind == "ISIN" else lei
        if not number.is_valid(text):
            raise ValueError(f"expected an {kind} with a valid check digit, got {shorten(text)}")
        return str(number.compact(text))

    return record.read(column, check)


def _company(record: Record, column: ColumnName) -> str | None:
    code = record.code(column)
    return code and record.company(CompanyRef(id=code))


def _moment(record: Record, column: ColumnName) -> str | None:
    moment = record.moment(column)
    return moment.isoformat() if moment else None


def _first_that_fits(
    readers: Iterable[Callable[..., Any]], record: Record, column: ColumnName
) -> Any:
    """Read a field that allows several types, or else read it as text."""
    for read in readers:
        with suppress(BadRow):
            return read(record, column)
    return record.text(column)


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError(f"expected JSON, or dotted columns, got {shorten(text)}") from None


def items(record: Record, column: ColumnName, numeric: bool) -> Any:
    """A list in one cell: JSON, or items between semicolons."""
    number = partial(record.sheet.number, record.sheet.index(column) or 0)

    def split(text: str) -> Any:
        if text.startswith(("[", "{")):
            return _json(text)
        if numeric:
            return list(map(number, _NUMBER_GAP.split(text)))
        if "," in text and not _ITEM_GAP.search(text):
            cause = "a comma is read as part of an item; semicolons separate items"
            record.sheet.note(cause, record.sheet.heading(column))
        return _ITEM_GAP.split(text)

    return record.read(column, split)


KINDS: dict[str, Callable[..., Any]] = {
    "text": _unwrapped,
    "code": Record.code,
    "upper": _upper,
    "currency": _currency,
    "number": Record.number,
    "integer": _integer,
    "percent": Record.percent,
    "fraction": Record.fraction,
    "hundred": Record.hundred,
    "flag": Record.flag,
    "day": Record.day,
    "moment": _moment,
    "year": Record.year,
    "country": Record.country,
    "stars": lambda record, column: record.read(column, words.stars),
    "isin": partial(_checked, "ISIN"),
    "lei": partial(_checked, "LEI"),
    "company": _company,
    "list": items,
    "json": lambda record, column: record.read(column, _json),
    "any": partial(_first_that_fits, (Record.number, Record.flag, Record.day)),
    # A date or years. A number as large as Excel's serial dates is a date.
    "maturity": partial(_first_that_fits, (Record.day, Record.number, Record.flag)),
}
