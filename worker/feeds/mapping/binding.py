"""Binds the cells of a layout to the columns of a sheet."""

import re
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from worker.feeds.cells import dates, numbers
from worker.feeds.cells.sheet import Sheet
from worker.feeds.cells.words import fold
from worker.feeds.mapping import kinds
from worker.feeds.mapping.layout import Cell
from worker.feeds.mapping.record import Record
from worker.feeds.rows import BadRow

# Written in a cell, this sends null. An empty cell leaves the stored value as it is.
CLEAR = "<clear>"

_YEAR = re.compile(r"(FY ?)?\d{4}", re.IGNORECASE)

Reader = Callable[[Record], Any]


def time_reader(sheet: Sheet, cell: Cell | None) -> Reader | None:
    """Make the function that reads a row's time from a date or a fiscal year."""
    if cell is None or not (read := cell_reader(sheet, cell, "moment")):
        return None

    def time(record: Record) -> datetime | None:
        is_year = cell.column and _YEAR.fullmatch(record.text(cell.column) or "")
        value = record.year(cell.column) if is_year else read(record)
        if isinstance(value, int):  # a fiscal year, which counts from its start
            value = f"{value}-01-01"
        try:
            return dates.parse(str(value), partial(sheet.day_first, None)) if value else None
        except ValueError as error:
            raise BadRow(str(error)) from None

    return time


def cell_reader(
    sheet: Sheet, cell: Cell | None, kind: str, labels: dict[str, Any] | None = None, **extra: Any
) -> Reader | None:
    """Make the function that reads one value. None if there is no such column or constant."""
    if cell is None:
        return None
    # One spelling, which is quicker to look up than all of them.
    column = sheet.heading(cell.column) if cell.column else ""
    index = sheet.index(column)
    if index is None and not (cell.required and cell.value is None):
        return None if cell.value is None else lambda _: cell.value
    parse = kinds.KINDS[cell.read or kind]
    spelled = (labels or {}) | {fold(text): value for text, value in cell.map.items()}

    def full_reader(record: Record) -> Any:
        if index is not None and record.cells[index].strip().lower() == CLEAR:
            return CLEAR
        if spelled and (key := fold(record.code(column) or "")) in spelled:
            return spelled[key]
        value = parse(record, column, **extra)
        if value is None:
            if cell.required and cell.value is None:
                raise BadRow("required, but missing", column)
            return cell.value
        return _times(value, cell.times) if cell.times else value

    read: Reader = full_reader
    if index is not None and not spelled and not cell.times:
        is_optional = not cell.required and cell.value is None
        read = kinds.with_fast_path(cell.read or kind, index, full_reader, is_optional)
    return partial(_leniently, read) if cell.lenient else read


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_times(item, factor) for item in value]
    return numbers.times(value, factor) if type(value) in (int, float) else value


def _leniently(read: Reader, record: Record) -> Any:
    with record.lenient():
        return read(record)
    return None
