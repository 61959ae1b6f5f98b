"""Turns a Datastream request into a table with a row for each change in a company's scores.

Datastream repeats a yearly score in every period until the next score comes. If they were kept,
those repeats would make an old score look new each month.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from messages.errors import shorten
from worker.feeds.cells import numbers
from worker.feeds.cells.words import MISSING
from worker.feeds.formats.eikon import ISIN, RIC
from worker.feeds.formats.grid import Grid, Line
from worker.feeds.mapping.recognition import UnknownLayout
from worker.feeds.mapping.record import Record
from worker.feeds.options import Options
from worker.feeds.rows import BadRow, Draft, Problem
from worker.methodologies.vendors.lseg.layouts.datastream_request import (
    DATA_TYPES,
    TEXT_TYPES,
    Series,
    SeriesPoint,
    is_error,
    read_request,
)

_HEADER = ["Datastream Code", "Date", "RIC", *DATA_TYPES.values()]


class _Change(NamedTuple):
    """The values of one company's series in one period."""

    row: int
    date: str
    values: dict[str, str]


def reshape(grid: Grid, options: Options, note: Callable[[Problem], None]) -> Grid | None:
    """The table that this layout's mapping reads, or None if the grid is no Datastream request."""
    request = read_request(grid, options)
    if request is None:
        return None
    companies: dict[str, list[Series]] = defaultdict(list)
    for series in request.series:
        if series.data_type:
            companies[series.instrument].append(series)
    errors = [p for series in request.series for p in series.points if is_error(p.text)]
    if errors:
        cause = f"Datastream's error {shorten(errors[0].text)} is read as a missing value"
        note(Problem(grid.name, errors[0].row, f"{cause} (cells with one: {len(errors):,})"))
    if not companies:
        raise UnknownLayout(
            f"{grid.name} is a Datastream request with no code of an ESG score or industry group. "
            "Request data types such as ENSCORE, SOSCORE, CGSCORE or TR3N, and display the Code row"
        )
    if others := sorted({s.code for s in request.series if s.code and not s.data_type}):
        listed = ", ".join(others[:3]) + (f" and {len(others) - 3:,} more" if others[3:] else "")
        note(Problem(grid.name, 0, f"ignored, as no ESG score or industry group: {listed}"))
    lines: list[Line] = [(0, _HEADER), *request.faults]
    empty = []
    for instrument, its_series in companies.items():
        found = list(_company_lines(instrument, its_series))
        lines += found
        if not found:
            empty.append(instrument)
    if empty:
        cause = f"skipped: {empty[0]} has no values (such instruments: {len(empty):,})"
        note(Problem(grid.name, 0, cause))
    return Grid(grid.name, lambda: iter(lines), len(lines), grid.delimiter)


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    """Give category scores the year of their first period, as Datastream names no fiscal year."""
    for draft in drafts:
        if draft.type == "esg.lseg.categories":
            if draft.time is None:
                raise BadRow("category scores need a year: give --as-of")
            draft.data = {"fiscal_year": draft.time.year, "scores": {}} | draft.data
    return drafts


def _company_lines(instrument: str, its_series: list[Series]) -> Iterator[Line]:
    """One company's rows of the new table, and the reasons for which cells are refused."""
    periods: dict[str, _Change] = {}
    described = _identity(instrument, its_series)
    for series in its_series:
        assert series.data_type
        for point in sorted(filter(_has_value, series.points), key=lambda point: point.date):
            values = periods.setdefault(point.date, _Change(point.row, point.date, {})).values
            if series.data_type in TEXT_TYPES:
                described[series.data_type] = point.text
            elif (score := _score(point.text)) is None:
                cause = f"expected a score from 0 to 100, got {shorten(point.text)}"
                yield point.row, f"{series.code}: {cause}"
            elif _score(values.setdefault(series.data_type, point.text)) != score:
                yield point.row, f"{series.code}: it is given twice, with different values"
                del values[series.data_type]
    if periods and not (described["ISIN"] or described["RIC"]):
        # A mnemonic looks like a ticker, but is often not the one that the exchange uses.
        cause = "is no ISIN or RIC: request the series by one of those, or add an ISIN header"
        yield min(change.row for change in periods.values()), f"{shorten(instrument)} {cause}"
        return
    changes = list(_changes(periods))
    if periods and not changes and any(series.data_type in TEXT_TYPES for series in its_series):
        changes = [periods[max(periods)]]
    for change in changes:
        cells = {"Datastream Code": instrument, "Date": change.date} | described | change.values
        yield change.row, [cells.get(name, "") for name in _HEADER]


def _identity(instrument: str, its_series: list[Series]) -> dict[str, str]:
    code = instrument.strip("<>")  # Datastream takes a RIC between angle brackets.
    stated = next((series.isin for series in its_series if series.isin), "")
    return {
        "Name": next((series.name for series in its_series if series.name), ""),
        "ISIN": code if ISIN.fullmatch(code) else stated,
        "RIC": code if RIC.fullmatch(code) else "",
    }


def _changes(periods: dict[str, _Change]) -> Iterator[_Change]:
    """The periods in which some score differs from its last value, oldest first."""
    last: dict[str, float | None] = {}
    for _, period in sorted(periods.items()):
        scores = {data_type: _score(text) for data_type, text in period.values.items()}
        if not scores.items() <= last.items():
            last |= scores
            yield period


def _has_value(point: SeriesPoint) -> bool:
    return point.text.lower() not in MISSING and not is_error(point.text)


def _score(text: str) -> float | None:
    try:
        # No score reaches a thousand, so a comma or a point is always a decimal mark.
        score = numbers.parse(text, lambda cell: "," if "," in cell else ".")
    except ValueError:
        return None
    return score if 0 <= score <= 100 else None
