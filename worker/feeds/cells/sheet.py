"""A table under its header. It settles an ambiguous cell by looking at the whole column."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from messages.errors import shorten
from worker.feeds.cells import dates, numbers, units
from worker.feeds.cells.words import MISSING, TOTAL, fold, tidy
from worker.feeds.formats.grid import Exact, Grid, Line
from worker.feeds.options import Options
from worker.feeds.rows import BadFile, Problem
from worker.feeds.scratch import batched

# A header, or its spellings in order of preference.
ColumnName = str | tuple[str, ...]
T = TypeVar("T")

# A suffix that exports add to a header: the latest fiscal year, or the range of the values.
_ASIDE = re.compile(r"\((?:FY0|0 ?- ?\d+)\)$", re.IGNORECASE)
# A unit, such as "%", "THB m", "(0-10)", "baht/share", "yyyy-mm-dd".
_UNIT = re.compile(
    r"\([^\d]*\)|\[[^\d]*\]|(?:[%$€£฿¥x()/,.' -]|0 ?- ?10{0,2}|0 ?- ?5|'000|units?|in|per|cent"
    r"|THB|USD|EUR|GBP|JPY|SGD|MYR|baht|shares?|stars?|bps|years?|[mb]n?|[mb]illions?|dd|yy"
    r"|บาท|ล้าน|หุ้น|ร้อยละ|หน่วย)+",
    re.IGNORECASE,
)
# A spelling with this suffix also matches the same label followed by any known unit.
ANY_UNIT = " (*)"
_DATE_FORM = re.compile(r"\b(?:(dd?[-/.]mm?)|mm?[-/.]dd?)[-/.]yy", re.IGNORECASE)
# Five words or more, which is longer than a name.
_SENTENCE = re.compile(r"\s*+(?:\S++\s++){4}\S")


class Units(NamedTuple):
    """A row of units under the header. Row 0 means that the sheet has none."""

    row: int
    by_column: dict[int, str]


class _Sizes(NamedTuple):
    """By column: how many values are up to 1 in size, and how many above. Zeros are not counted."""

    small: Counter[int]
    large: Counter[int]


class Header:
    """A row that may be the header."""

    def __init__(self, number: int, cells: Sequence[str]) -> None:
        self.number = number
        self.names = [" ".join(cell.replace("\ufeff", "").split()) for cell in cells]
        self.places: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self.names):
            if folded := fold(_ASIDE.sub("", name)):
                self.places[folded].append(index)

    def find(self, column: ColumnName) -> list[int]:
        """The indexes of the columns that have the first spelling found."""
        spellings = (column,) if isinstance(column, str) else column
        for spelling in spellings:
            if spelling.endswith(ANY_UNIT) and (places := self._labels.get(fold(spelling))):
                return places[:1] if len({self.names[i] for i in places}) > 1 else places
            key = _ASIDE.sub("", spelling) if spelling in self.names else spelling
            if places := self.places.get(fold(key)):
                # "Total (%)" and "Total" fold to the same text, so an exact spelling is preferred.
                return [i for i in places if self.names[i].lower() == spelling.lower()] or places
        return []

    @cached_property
    def _labels(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for index, name in enumerate(self.names):
            places[fold(units.split(name).label)].append(index)
        return places


class Sheet:
    """A grid under its header. It scans whole columns only when a cell is ambiguous."""

    def __init__(
        self,
        grid: Grid,
        header: Header,
        titles: Sequence[str],
        options: Options,
        note: Callable[[Problem], None],
    ) -> None:
        self.grid, self.header, self.titles, self.options = grid, header, titles, options
        self.name, self.headers = grid.name, header.names
        self._note = note
        self._noted: set[tuple[str, str | None]] = set()
        self._indexes: dict[ColumnName, int | None] = {}
        self._percent: dict[int, bool] = {}
        self._out_of_one: dict[tuple[ColumnName, ...], bool] = {}
        # Values that a layout keeps from one row to the next, under keys of its choice.
        self.memory: dict[object, Any] = {}

    def index(self, column: ColumnName) -> int | None:
        if column not in self._indexes:
            places = self.header.find(column)
            if len(places) > 1:
                raise BadFile(
                    f"{self.name}: {len(places)} columns are headed {self.headers[places[0]]!r}"
                )
            self._indexes[column] = places[0] if places else None
        return self._indexes[column]

    def heading(self, column: ColumnName) -> str:
        """A column's header as the file spells it."""
        index = self.index(column)
        first = column if isinstance(column, str) else column[0].removesuffix(ANY_UNIT)
        return first if index is None else self.headers[index]

    def lines(self) -> Iterator[Line]:
        return chain.from_iterable(self.blocks(50))

    def blocks(self, size: int) -> Iterator[list[Line]]:
        """The rows under the header, without the lone sentences that close a published table."""
        closing: list[Line] = []
        yield from batched(self._lines(closing), size)
        if first := _first_filled(closing):
            self.note(f"the text from row {first} on is read as a closing remark, and skipped")

    def _lines(self, closing: list[Line]) -> Iterator[Line]:
        """Yield the rows. The rows of a remark that no data follows are left in `closing`."""
        width = len(self.headers)
        for line in self.grid.lines_from(self.header.number + 1):
            _, cells = line
            if cells.count("") + 1 >= len(cells) and width > 1 and not isinstance(cells, str):
                text = "".join(cells)
                # With no blank line above it, the text could be data, such as a long name alone.
                is_remark = _SENTENCE.match(text) and (closing or len(text) > 100)
                if is_remark or not text.strip() or _first_filled(closing):
                    closing.append(line)
                    continue
            # A total does not show that the table goes on.
            if closing and not any(TOTAL.match(cell.strip()) for cell in cells):
                yield from closing
                closing.clear()
            yield line

    @cached_property
    def units(self) -> Units:
        """The row under the header, with each column's unit, if it holds nothing but units."""
        number, cells = next(((n, cells) for n, cells in self.lines() if any(cells)), (0, ""))
        given = {index: cell.strip() for index, cell in enumerate(cells) if cell.strip()}
        only_units = all(len(unit) < 25 and _UNIT.fullmatch(unit) for unit in given.values())
        # M and BM are tickers, and a dash is a missing value.
        telling = any(index and unit.lower() not in MISSING for index, unit in given.items())
        telling |= len(given) > 1 and 0 not in given and set(given.values()) == {"-"}
        labelled = not given.get(0, "").isupper()
        return Units(number, given) if only_units and telling and labelled else Units(0, {})

    def note(self, cause: str, column: str | None = None, number: int = 0) -> None:
        """Warn the user without refusing a row. A note with no row number is given once."""
        if not number:
            if (cause, column) in self._noted:
                return
            self._noted.add((cause, column))
        self._note(Problem(self.name, number, cause, column))

    def number(self, index: int, text: str) -> float:
        return numbers.parse(text, partial(self._decimal_mark, index))

    def day_first(self, index: int | None, text: str) -> bool:
        """Whether a date such as 01/02/2026 starts with its day, judging by the other dates."""
        if self.options.dates:
            return self.options.dates == "day-first"
        if index is not None and (form := _DATE_FORM.search(self.headers[index])):
            return bool(form[1])
        orders = self._orders[index] or self._orders[None]
        if len(orders) == 1:
            return next(iter(orders))
        if (own := dates.shown_order(text)) is not None:
            return own
        raise self._ambiguous(index, text, "--dates day-first or --dates month-first")

    def is_percent(self, index: int, text: str, group: tuple[ColumnName, ...]) -> bool:
        """Whether a column of fractions is written 0-100."""
        if self.options.scale:
            return self.options.scale == "100"
        if index not in self._percent:
            sizes, others = self._sizes, set(self._present(group)) - {index}
            small, large = sizes.small[index], sizes.large[index]
            beside_percent = any(sizes.large[other] > sizes.small[other] for other in others)
            # A header alone proves nothing: under "WACC (%)", Excel stores 8% as 0.08.
            heading = self.headers[index] + self.units.by_column.get(index, "")
            headed = "%" in heading or units.split(self.headers[index]).rate == "%"
            percent = large > small or sum((large > 0, beside_percent, headed)) > 1
            # One outlier is a bad row. Several, or another sign of percent, make the scale unclear.
            doubt = large * 2 > small or large > 1 + small // 20 or beside_percent or headed
            if doubt and not percent:
                raise self._ambiguous(index, text, "--scale 1 (fractions) or --scale 100 (percent)")
            self._percent[index] = percent
        return self._percent[index]

    def is_out_of_one(self, index: int, text: str, group: tuple[ColumnName, ...]) -> bool:
        """Whether columns of scores out of 100 are written 0-1."""
        if self.options.scale:
            return self.options.scale == "1"
        if group not in self._out_of_one:
            small = [self._sizes.small[other] for other in self._present(group)]
            large = sum(self._sizes.large[other] for other in self._present(group))
            if large <= sum(small) and (large or max(small) < 3):
                raise self._ambiguous(index, text, "--scale 1 (0-1) or --scale 100 (0-100)")
            if not large:
                self.note("no score is above 1, so they are read as 0-1; --scale 100 overrides")
            self._out_of_one[group] = not large
        return self._out_of_one[group]

    def _present(self, group: tuple[ColumnName, ...]) -> list[int]:
        return [index for index in map(self.index, group) if index is not None]

    def _decimal_mark(self, index: int, text: str) -> str:
        if isinstance(text, Exact):
            return "."
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        marks = self._marks[index] or self._marks[None]
        if marks == {","} and not self._marks[index]:
            # Columns pasted from two sources may differ, and the error is a factor of 1,000.
            cause = "read with a decimal comma, as other columns have one; --decimal overrides"
            self.note(cause, self.headers[index])
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and "." in text and self.grid.delimiter != ";":
            return "."
        raise self._ambiguous(index, text, "--decimal point or --decimal comma")

    def _ambiguous(self, index: int | None, text: str, settle: str) -> BadFile:
        column = None if index is None else self.headers[index]
        cause = f"{shorten(text)} is ambiguous, and the column does not settle it. Give {settle}"
        return BadFile(str(Problem(self.name, 0, cause, column)))

    def _cells(self) -> Iterator[tuple[int, str]]:
        """Each cell that could be a number or a date."""
        for _, cells in self.lines():
            if not isinstance(cells, str) and not any(cells[len(self.headers) :]):
                for index, cell in enumerate(cells):
                    if 0 < len(cell) < 40 and not cell[0].isalpha():
                        text = cell if isinstance(cell, Exact) else cell.strip()
                        yield index, text if text.isascii() else tidy(text)

    def _ways(self, shown: Callable[[str], T | None]) -> dict[int | None, set[T]]:
        """The formats that the cells prove: by column, and under None for the whole sheet."""
        ways: dict[int | None, set[T]] = defaultdict(set)
        for index, cell in self._cells():
            if not isinstance(cell, Exact) and (way := shown(cell)) is not None:
                ways[index].add(way)
                ways[None].add(way)
        return ways

    @cached_property
    def _marks(self) -> dict[int | None, set[str]]:
        return self._ways(numbers.shown_mark)

    @cached_property
    def _orders(self) -> dict[int | None, set[bool]]:
        return self._ways(dates.shown_order)

    @cached_property
    def _sizes(self) -> _Sizes:
        sizes = _Sizes(Counter(), Counter())
        for index, cell in self._cells():
            with suppress(ValueError):
                # Under either decimal mark, 1,234 is above 1.
                if not cell.endswith("%") and (value := numbers.parse(cell, lambda _: ".")):
                    (sizes.large if abs(value) > 1 else sizes.small)[index] += 1
        return sizes


def _first_filled(lines: list[Line]) -> int:
    """The number of the first row that holds anything, or else 0."""
    return next((number for number, cells in lines if "".join(cells).strip()), 0)
