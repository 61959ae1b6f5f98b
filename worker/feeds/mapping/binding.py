"""Binds the cells of a layout to the columns of a sheet."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

from worker.feeds.cells import dates, numbers
from worker.feeds.cells.sheet import Sheet
from worker.feeds.cells.words import MISSING, fold
from worker.feeds.mapping import kinds
from worker.feeds.mapping.layout import CellSpec
from worker.feeds.mapping.record import Record
from worker.feeds.rows import BadRow

# Written in a cell, this sends null. An empty cell leaves the stored value as it is.
CLEAR = "<clear>"

_YEAR = re.compile(r"(FY ?)?\d{4}", re.IGNORECASE)
_PLAIN_TEXT = re.compile(r"[A-Za-z0-9][ -~]*+(?<! )")
# By kind: the pattern of a cell that needs no tidying, and the function that converts it.
_CLEAN: dict[str, tuple[re.Pattern[str], Callable[[str], Any]]] = {
    "number": (numbers.SIMPLE, float),
    "text": (_PLAIN_TEXT, str),
    "code": (_PLAIN_TEXT, str),
}
# These kinds are not cached. They depend on earlier rows, or give a value that rows must not share.
_NEVER_REMEMBERED = ("company", "list", "json")
_MOST_REMEMBERED = 2000


class ValueReader:
    """Reads one column's value from many rows. A text that repeats is parsed only once."""

    def __init__(
        self,
        sheet: Sheet,
        cell: CellSpec | None,
        kind: str,
        labels: dict[str, Any] | None = None,
        **extra: Any,
    ) -> None:
        self._cell = cell = cell or CellSpec.model_construct()
        # The header as the sheet spells it, which is quicker to look up than every spelling.
        self.heading = sheet.heading(cell.column) if cell.column else ""
        self.index, self.kind = sheet.index(self.heading), cell.read or kind
        self._is_required = cell.required and cell.value is None
        self._parse = partial(kinds.KINDS[self.kind], **extra)
        spelled = (labels or {}) | {fold(text): value for text, value in cell.map.items()}
        self._spelled = {} if self.index is None else spelled
        self._clean = None if self._spelled or cell.times else _CLEAN.get(self.kind)
        self._known: dict[str, Any] = {}

    def __bool__(self) -> bool:
        """Whether the reader has a column or a constant, or its value is required."""
        return self.index is not None or self._cell.value is not None or self._is_required

    def values(self, records: Sequence[Record]) -> list[Any]:
        """The value in each row. A bad value gives None, and its error is kept in the row."""
        index, known = self.index, self._known
        texts = [""] * len(records) if index is None else [row.cells[index] for row in records]
        if len(known) > _MOST_REMEMBERED:
            known.clear()
        if self._clean:
            pattern, convert = self._clean
            new = filter(pattern.fullmatch, set(texts).difference(known))
            clean = [text for text in new if text.lower() not in MISSING]
            known.update(zip(clean, map(convert, clean), strict=True))
        with suppress(KeyError):
            return list(map(known.__getitem__, texts))
        pairs = zip(records, texts, strict=True)
        return [known[text] if text in known else self._read(row, text) for row, text in pairs]

    def _read(self, record: Record, text: str) -> Any:
        if record.bad_cell:
            return None
        try:
            value = self._value(record, text)
        except BadRow as error:
            if self._cell.lenient:
                record.left_out += (error,)
            else:
                record.bad_cell = error
            return None
        # A workbook may have 1.234 both as a number and as text, with two meanings.
        if self.kind not in _NEVER_REMEMBERED and not numbers.EITHER.fullmatch(text):
            self._known[text] = value
        return value

    def _value(self, record: Record, text: str) -> Any:
        cell = self._cell
        if text.strip().lower() == CLEAR:
            return CLEAR
        if self._spelled and (key := fold(record.code(self.heading) or "")) in self._spelled:
            return self._spelled[key]
        value = self._parse(record, self.heading)
        if value is None and self._is_required:
            raise BadRow("required, but missing", self.heading)
        return cell.value if value is None else _times(value, cell.times) if cell.times else value


class TimeReader(ValueReader):
    """Reads each row's time, from a date or a fiscal year."""

    def __init__(self, sheet: Sheet, cell: CellSpec | None) -> None:
        super().__init__(sheet, cell, "moment")
        self._clean, self._day_first = None, partial(sheet.day_first, None)

    def _value(self, record: Record, text: str) -> datetime | None:
        is_year = _YEAR.fullmatch(record.text(self.heading) or "")
        value = record.year(self.heading) if is_year else super()._value(record, text)
        if isinstance(value, int):  # A fiscal year counts from its start.
            value = f"{value}-01-01"
        try:
            return dates.parse(str(value), self._day_first) if value else None
        except ValueError as error:
            raise BadRow(str(error)) from None


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_times(item, factor) for item in value]
    return numbers.times(value, factor) if type(value) in (int, float) else value
