"""Reads the series out of a sheet that Datastream's Excel add-in filled.

A time-series request has labelled rows (`Name`, `Code`, `CURRENCY`) over a column for each series,
and then a row for each date. It may be transposed. A static request has a row for each instrument.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice, pairwise
from typing import NamedTuple

from messages.errors import shorten
from worker.feeds.cells import dates
from worker.feeds.cells.words import fold
from worker.feeds.formats.eikon import ISIN
from worker.feeds.formats.grid import Exact, Grid, Line, wrong_width
from worker.feeds.limits import SHEET_CELLS, TITLE_ROWS
from worker.feeds.options import Options
from worker.feeds.rows import BadFile

# The name of each data type that is read, by its mnemonic.
DATA_TYPES = {
    "ENSCORE": "Environment Pillar Score",
    "SOSCORE": "Social Pillar Score",
    "CGSCORE": "Governance Pillar Score",
    "TRESGS": "ESG Score",
    "TRESGCS": "ESG Combined Score",
    "TRESGCCS": "ESG Controversies Score",
    "TRESGENRRS": "Resource Use Score",
    "TRESGENERS": "Emissions Score",
    "TRESGENPIS": "Environmental Innovation Score",
    "TRESGSOWOS": "Workforce Score",
    "TRESGSOHRS": "Human Rights Score",
    "TRESGSOCOS": "Community Score",
    "TRESGSOPRS": "Product Responsibility Score",
    "TRESGCGBDS": "Management Score",
    "TRESGCGSRS": "Shareholders Score",
    "TRESGCGVSS": "CSR Strategy Score",
    "TR3N": "TRBC Industry Group Name",
    "NAME": "Name",
    "ISIN": "ISIN",
}
TEXT_TYPES = ("TRBC Industry Group Name", "Name", "ISIN")

_BY_SPELLING = {fold(text): name for code, name in DATA_TYPES.items() for text in (code, name)}
_BY_SPELLING |= {"isincode": "ISIN", "environmentalpillarscore": DATA_TYPES["ENSCORE"]}
# Such as TH9991010Z01(ENSCORE), perhaps with a currency after a tilde.
_CODE = re.compile(r"([^\s()]{1,40})\((\w{1,20})\)(?:~\S+)?")
_QUARTER = re.compile(r"Q([1-4])[ -]?(\d{4})", re.IGNORECASE)
_MONTH = re.compile(r"[A-Za-z]{3,9}[-/ ]\d\d(\d\d)?")

NumberedRows = list[tuple[int, list[str]]]


class SeriesPoint(NamedTuple):
    """One cell of a series."""

    row: int
    # In ISO 8601. It is empty in a static request.
    date: str
    text: str


class Series(NamedTuple):
    """One data type of one instrument."""

    code: str
    instrument: str
    # The data type's name in DATA_TYPES, or None if it is not listed there.
    data_type: str | None
    points: list[SeriesPoint]
    name: str = ""
    isin: str = ""


class Request(NamedTuple):
    """A sheet's series, and the rows that could not be read, each with its reason."""

    series: list[Series]
    faults: list[Line]


def is_error(text: str) -> bool:
    """Whether a cell holds one of Datastream's error messages."""
    return text.startswith(("$$ER", "#ERROR"))


def read_request(grid: Grid, options: Options) -> Request | None:
    """The request that the grid holds, or None if it holds none."""
    lines = ((n, c) for n, c in grid.lines() if not isinstance(c, str) and any(map(str.strip, c)))
    top = [(n, list(map(_stripped, cells))) for n, cells in islice(lines, TITLE_ROWS + 1)]
    for place, (number, cells) in enumerate(top):
        labels = [fold(cell[:40]) for cell in cells]
        first = next((index for index, cell in enumerate(cells) if cell), 0)
        below = [row for _, row in top[place + 1 :]]
        at = labels.index("code") if "code" in labels else None
        if _are_codes(cells) and (at := _date_column(cells, at)) is not None:
            return _by_column(grid, options, number, at)
        if at is not None and _are_codes([row[at] for row in below if at < len(row)]):
            return _by_row(grid, options, number, at)
        if labels[first] == "type" and _is_static(labels[first + 1 :]):
            return _static(grid, number, first)
    if any(_is_series_name(cell) for _, cells in top[:5] if "Name" in cells for cell in cells):
        return Request([], [])  # Without their codes, the series name no company.
    return None


def _date_column(codes: list[str], labelled: int | None) -> int | None:
    """Find the column of dates. It is headed `Code`, or else it comes before the first code."""
    first = next(index for index, cell in enumerate(codes) if _CODE.fullmatch(cell))
    if labelled is not None or not first:
        return labelled
    return first - 1


def _is_series_name(text: str) -> bool:
    company, _, data_type = text.rpartition(" - ")
    return bool(company) and data_type.endswith("Pillar Score")


def _stripped(cell: str) -> str:
    return cell if isinstance(cell, Exact) else cell.strip()


def _are_codes(cells: list[str]) -> bool:
    """Whether most cells are codes of series, and not headers such as `Price(THB)`."""
    given = [cell for cell in cells if cell and not is_error(cell) and fold(cell) != "code"]
    codes = list(filter(None, map(_CODE.fullmatch, given)))
    return len(codes) * 2 > len(given) and any(
        DATA_TYPES.get(code[2].upper()) not in (None, "Name", "ISIN")
        or ISIN.fullmatch(code[1])
        or code[1][1:2] == ":"
        for code in codes
    )


def _is_static(labels: list[str]) -> bool:
    """Whether the headers after `Type` are data types, and no other column names the instrument."""
    known = {_BY_SPELLING.get(label) for label in labels} - {None, "Name", "ISIN"}
    return bool(known) and not {"ric", "instrument", "ticker", "subject", "company"} & set(labels)


def _load(grid: Grid) -> tuple[NumberedRows, list[Line]]:
    """Read the rows that are not empty, and list the rows that cannot be split into cells."""
    rows: NumberedRows = []
    faults: list[Line] = []
    width = 0
    for number, cells in grid.lines():
        if isinstance(cells, str):
            faults.append((number, cells))
        elif any(map(str.strip, cells)):
            rows.append((number, list(map(_stripped, cells))))
            width = max(width, len(cells))
            if width * len(rows) > SHEET_CELLS:
                raise BadFile(f"{grid.name} has more than {SHEET_CELLS:,} cells. Split it")
    return rows, faults


def _body(grid: Grid, rows: NumberedRows, header_row: int, faults: list[Line]) -> NumberedRows:
    """List the rows under the header. A row of the wrong width is added to `faults` instead."""
    header = dict(rows)[header_row]
    least = max(index for index, cell in enumerate(header) if cell) + 1
    body = []
    for number, cells in rows:
        if number <= header_row or cells == header:
            continue
        lone = sum(map(bool, cells)) == 1 or any(map(is_error, cells))
        if grid.delimiter and ((len(cells) < least and not lone) or any(cells[len(header) :])):
            faults.append((number, wrong_width(len(header), cells)))
        else:
            body.append((number, (cells + [""] * len(header))[: len(header)]))
    return body


def _by_column(grid: Grid, options: Options, code_row: int, first: int) -> Request:
    """Read a column for each series. Several requests may stand side by side."""
    rows, faults = _load(grid)
    codes, body = dict(rows)[code_row], _body(grid, rows, code_row, faults)
    starts = [first, *(i for i, cell in enumerate(codes) if i > first and fold(cell) == "code")]
    found = []
    for start, end in pairwise([*starts, len(codes)]):
        labelled = {fold(cells[start]): cells for _, cells in rows if start < len(cells)}
        days = _dates(grid.name, [cells[start] for _, cells in body], options)
        columns = [i for i in range(0 if start == first else start, end) if i != start]
        for number, cells in body:
            if cells[start] not in days and any(_is_number(cells[index]) for index in columns):
                faults.append((number, f"expected a date, got {shorten(cells[start])}"))
        for index in columns:
            about = {label: row[index] for label, row in labelled.items() if index < len(row)}
            points = [SeriesPoint(n, days[c[start]], c[index]) for n, c in body if c[start] in days]
            errors = [SeriesPoint(code_row, "", codes[index])] if is_error(codes[index]) else []
            found.append(_series(codes[index], about, errors + points))
    return Request(found, faults)


def _by_row(grid: Grid, options: Options, header_row: int, at: int) -> Request:
    """Read a transposed request, which has a row for each series."""
    rows, faults = _load(grid)
    header = dict(rows)[header_row]
    days, labels = _dates(grid.name, header, options), list(map(fold, header))
    body, found = _body(grid, rows, header_row, faults), []
    for index, text in enumerate(header):
        if index > at and text not in days and any(_is_number(c[index]) for _, c in body):
            faults.append((header_row, f"expected a date, got {shorten(text)}"))
    for number, cells in body:
        points = [
            SeriesPoint(number, days[d], c) for d, c in zip(header, cells, strict=True) if d in days
        ]
        found.append(_series(cells[at], dict(zip(labels, cells, strict=True)), points))
    return Request(found, faults)


def _static(grid: Grid, header_row: int, at: int) -> Request:
    """Read a static request, which has a row for each instrument and no dates."""
    rows, faults = _load(grid)
    header = dict(rows)[header_row]
    found = [
        Series(title, cells[at], _BY_SPELLING.get(fold(title)), [SeriesPoint(number, "", text)])
        for number, cells in _body(grid, rows, header_row, faults)
        for title, text in zip(header[at + 1 :], cells[at + 1 :], strict=True)
    ]
    return Request(found, faults)


def _series(code: str, about: dict[str, str], points: list[SeriesPoint]) -> Series:
    """Describe a series by its code, and by its cells in the other labelled rows."""
    if not (match := _CODE.fullmatch(code)):
        return Series("" if is_error(code) else code, "", None, points)
    # The name cell holds the company's name, a dash and the data type's name.
    name = about.get("name", "")
    name = "" if is_error(name) else name.rpartition(" - ")[0]
    isin = about.get("isincode") or about.get("isin") or ""
    data_type = DATA_TYPES.get(match[2].upper())
    return Series(code, match[1], data_type, points, name, isin if ISIN.fullmatch(isin) else "")


def _is_number(text: str) -> bool:
    return text[:1].isdigit()


def _dates(name: str, texts: list[str], options: Options) -> dict[str, str]:
    """Read the texts that are dates. Even steps between dates decide if the day comes first."""
    readings = [dict(_parsed(texts, day_first)) for day_first in (True, False)]
    if options.dates:
        readings = [readings[options.dates == "month-first"]]
    elif readings[0] != readings[1]:
        most = max(map(len, readings))
        readings = [reading for reading in readings if len(reading) == most]
        if len(readings) > 1:
            readings = [reading for reading in readings if _has_even_steps(reading)]
        if len(readings) != 1:
            raise BadFile(
                f"{name}: its dates are ambiguous. Give --dates day-first or --dates month-first"
            )
    return {text: day.date().isoformat() for text, day in readings[0].items()}


def _parsed(texts: list[str], day_first: bool) -> Iterator[tuple[str, datetime]]:
    for text in texts:
        try:
            yield text, dates.parse(_first_day(text), lambda _: day_first)
        except ValueError:
            continue


def _first_day(period: str) -> str:
    """Write a year, a quarter or a month as its first day."""
    if quarter := _QUARTER.fullmatch(period):
        return f"{quarter[2]}-{int(quarter[1]) * 3 - 2}-01"
    if re.fullmatch(r"\d{4}", period):
        return f"{period}-01-01"
    if re.fullmatch(r"\d{4}-\d\d", period):
        return f"{period}-01"
    return f"1 {period}" if _MONTH.fullmatch(period) else period


def _has_even_steps(reading: dict[str, datetime]) -> bool:
    steps = [(later - earlier).days for earlier, later in pairwise(reading.values())]
    # Months differ in length by up to three days, and a daily series leaves out weekends.
    return not steps or max(steps) - min(steps) <= 4
