"""One row of a sheet, as a layout reads it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import TypeVar

from msgspec import Struct

from worker.feeds.cells import dates, numbers, words
from worker.feeds.cells.sheet import ColumnName, Sheet
from worker.feeds.formats.grid import Exact, Line
from worker.feeds.matching.identity import CompanyRef, Matcher
from worker.feeds.rows import BadRow, Draft

T = TypeVar("T")


class Record(Struct, eq=False):
    """A row with typed readers. Each gives None for a missing value, or raises BadRow."""

    sheet: Sheet
    row: int
    cells: list[str]
    matcher: Matcher
    # The values of the layout's `subject` or `company` columns, and of its `time` column.
    subject: str | None = None
    time: datetime | None = None
    # The first fault among the cells that the layout names.
    bad_cell: BadRow | None = None
    # The faults of the lenient cells, which are left out without refusing the row.
    left_out: tuple[BadRow, ...] = ()

    def text(self, column: ColumnName, missing: frozenset[str] = words.MISSING) -> str | None:
        text = self._cell(column, missing)
        return text and str(text)

    def _cell(self, column: ColumnName, missing: frozenset[str] = words.MISSING) -> str | None:
        index = self.sheet.index(column)
        if index is None:
            return None
        text = self.cells[index]
        if type(text) is not Exact:
            text = text.strip()
            if not (text.isascii() and text.isprintable()):
                text, controls = words.CONTROL.subn("", words.tidy(text))
                if controls:
                    text = text.strip()
                    self.sheet.note("control characters are left out", self.sheet.headers[index])
            if text.startswith(('="', "'")):  # These marks tell a spreadsheet to keep text as text.
                text = text[2:].removesuffix('"') if text[0] == "=" else text[1:]
        return None if text.lower() in missing else text

    def code(self, column: ColumnName) -> str | None:
        """Read an identifier. NA is then a value, and does not mean "missing"."""
        return self.text(column, words.NO_IDENTIFIER)

    def read(self, column: ColumnName, parse: Callable[[str], T]) -> T | None:
        """Read a cell with any parser. A ValueError from the parser refuses the row."""
        text = self._cell(column)
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise BadRow(str(error), self.sheet.heading(column)) from None

    def number(self, column: ColumnName) -> float | None:
        """Read a number as it is written: 7% is 7."""
        return self.read(column, partial(self.sheet.number, self.sheet.index(column) or 0))

    def percent(self, column: ColumnName) -> float | None:
        """Read a value from a column that is known to be in percent, as a fraction."""
        value = self.number(column)
        return value and numbers.shift(value, -2)

    def fraction(self, column: ColumnName, group: tuple[ColumnName, ...] = ()) -> float | None:
        """Read a fraction from a column of 0-1 or 0-100. `group` lists the related columns."""
        value, text, index = self.number(column), self.text(column), self.sheet.index(column)
        if not value or text is None or index is None:
            return value
        percent = text.endswith("%") or self.sheet.is_percent(index, text, group)
        return numbers.shift(value, -2) if percent else value

    def hundred(self, column: ColumnName, group: tuple[ColumnName, ...] = ()) -> float | None:
        """Read a score out of 100, whether its `group` of columns is written 0-1 or 0-100."""
        value, text, index = self.number(column), self.text(column), self.sheet.index(column)
        if not value or text is None or index is None or text.endswith("%"):
            return value
        small = self.sheet.is_out_of_one(index, text, group or (column,))
        return numbers.shift(value, 2) if small else value

    def moment(self, column: ColumnName) -> datetime | None:
        day_first = partial(self.sheet.day_first, self.sheet.index(column))
        return self.read(column, lambda text: dates.parse(text, day_first))

    def day(self, column: ColumnName) -> str | None:
        """A date in ISO 8601."""
        moment = self.moment(column)
        return moment.date().isoformat() if moment else None

    def year(self, column: ColumnName) -> int | None:
        """Read a year from 2026, FY2026, 2569 or a date."""
        digits = (self.text(column) or "").upper().removeprefix("FY").strip().removesuffix(".0")
        if len(digits) == 4 and digits.isdecimal():
            return dates.common_year(int(digits))
        # Either order gives the same year.
        moment = self.read(column, lambda text: dates.parse(text, dates.any_order))
        return moment.year if moment else None

    def flag(self, column: ColumnName) -> bool | None:
        return self.read(column, words.flag)

    def country(self, column: ColumnName) -> str | None:
        """An ISO 3166 alpha-2 code, from a code or a name."""
        return self.read(column, words.country)

    def company(self, ref: CompanyRef) -> str:
        """The subject of the company that these identifiers name."""
        return self.matcher.subject(ref.completed(self.sheet.options.market), self.row)

    def warn(self, cause: str, column: ColumnName | None = None) -> None:
        """Warn the user about this row, without refusing it."""
        self.sheet.note(cause, self.sheet.heading(column) if column else None, self.row)

    @contextmanager
    def lenient(self) -> Iterator[None]:
        """Within this block, a bad value gives a warning and the row is kept."""
        try:
            yield
        except BadRow as error:
            self.leave_out(error)

    def leave_out(self, error: BadRow) -> None:
        self.sheet.note(f"{error}; left out", error.column, self.row)


# Corrects or completes the events that a mapping makes of a row.
Refine = Callable[[Record, list[Draft]], Iterable[Draft]]


def records(sheet: Sheet, matcher: Matcher, lines: Iterable[Line]) -> Iterator[Record]:
    """Yield lines as unchecked records, for a layout that needs to look ahead."""
    for number, cells in lines:
        if not isinstance(cells, str):
            yield Record(sheet, number, cells + [""] * (len(sheet.headers) - len(cells)), matcher)
