"""Cuts the tables out of a sheet of Eikon's Excel formulas.

A formula writes "Updated at" and the time into its own cell. It puts a header over each field, but
none over the instruments and dates on their left. One sheet often holds several formulas side by
side, whose rows have nothing to do with each other.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby, islice
from typing import NamedTuple

from worker.feeds.formats.grid import Grid, Line, wrong_width
from worker.feeds.limits import TITLE_ROWS
from worker.feeds.rows import Problem

ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
# Its groups are the root, the exchange, and the mark of a delisted company.
RIC = re.compile(r"([\w&-]+)\.([A-Za-z]{1,3})(\^\w+)?")

_SAMPLE_ROWS = 200
_STAMP = re.compile(r"updated at \d", re.IGNORECASE)
_VENDOR_FIELD = re.compile(r"\b(ESG|Pillar|Use|Emissions) Score|TRBC|^TR\.", re.IGNORECASE)
# The error texts that a formula writes in place of a value that it could not get.
_ERROR = re.compile(
    r"unable to (collect|resolve)|retrieving|access denied|invalid ric|#n/a \S|#error"
    r"|'?the (record could not|formula must|access to field)",
    re.IGNORECASE,
)
_EMPTY = {"", "null", "nan", "na", "n/a", "#n/a", "-"}
# The header for a column that has none, by the look of its cells.
_SHAPES = {
    "RIC": RIC,
    "ISIN": ISIN,
    "Fiscal Year": re.compile(r"(FY ?)?\d{4}"),
    "Date": re.compile(r"(\w{1,9}[-/., ]+\w{1,9}[-/., ]+\d{1,4}|\d{5}|\d{8})([T., ].*)?"),
}
_IDENTIFIERS = {"ric", "instrument", "identifier", "identifier (ric)", "isin", "isin code"}
# People often head a column with the code of its field, which the formula then refers to.
_FIELD_CODES = {
    "tresgscore": "ESG Score",
    "tresgcscore": "ESG Combined Score",
    "tresgccontroversiesscore": "ESG Controversies Score",
    "environmentpillarscore": "Environmental Pillar Score",
    "socialpillarscore": "Social Pillar Score",
    "governancepillarscore": "Governance Pillar Score",
    "tresgresourceusescore": "Resource Use Score",
    "tresgemissionsscore": "Emissions Score",
    "tresginnovationscore": "Environmental Innovation Score",
    "tresgworkforcescore": "Workforce Score",
    "tresghumanrightsscore": "Human Rights Score",
    "tresgcommunityscore": "Community Score",
    "tresgproductresponsibilityscore": "Product Responsibility Score",
    "tresgmanagementscore": "Management Score",
    "tresgshareholdersscore": "Shareholders Score",
    "tresgcsrstrategyscore": "CSR Strategy Score",
    "trbcindustrygroup": "TRBC Industry Group Name",
    "commonname": "Company Common Name",
    "exchangecountry": "Country of Exchange",
    "isin": "ISIN",
}


class _Table(NamedTuple):
    """The output of one formula."""

    header_row: int
    # The header of each of its columns, by the column's index in the sheet.
    columns: dict[int, str]
    # The indexes of the columns that hold fields, and not instruments or dates.
    fields: list[int]


def tables(grid: Grid, note: Callable[[Problem], None]) -> Iterator[Grid]:
    """Each formula's table, with every header filled in. Any other sheet is given as it is."""
    lines = islice(grid.lines(), TITLE_ROWS + _SAMPLE_ROWS)
    top = [(number, cells) for number, cells in lines if not isinstance(cells, str)]
    found: list[_Table] = []
    stamped = False
    for place, (number, cells) in enumerate(top[: TITLE_ROWS + 1]):
        stamped = stamped or any(_STAMP.match(cell.strip()) for cell in cells)
        if stamped or any(map(_VENDOR_FIELD.search, cells)):
            below = [cells for _, cells in top[place + 1 :]]
            taken = {index for table in found for index in table.columns}
            under = _tables_under(number, cells, below, stamped)
            found += [table for table in under if not taken & table.columns.keys()]
            if not stamped:
                break
    if not found:
        yield grid
    for number, table in enumerate(found, 1):
        name = f"{grid.name} (table {number})" if len(found) > 1 else grid.name
        _note_errors(name, grid, table, note)
        yield replace(grid, name=name, lines=partial(_lines, grid, table))


def _tables_under(
    number: int, cells: list[str], below: list[list[str]], stamped: bool
) -> Iterator[_Table]:
    """The tables whose header is this row. Each is a run of headers, with instruments beside it."""
    names = [_heading(cell) for cell in cells]
    for headed, run in groupby(range(len(names)), lambda index: bool(names[index])):
        own = {index: names[index] for index in run}
        if not headed or any(_shape(name) for name in own.values()):
            continue
        keys = [index for index, name in own.items() if name.lower() in _IDENTIFIERS]
        added = _unheaded(min(own), names, below)
        if added.keys() & {"RIC", "ISIN"}:
            stated = {name.lower() for name in own.values()}
            stated |= {"ric"} if stated & _IDENTIFIERS - {"isin", "isin code"} else set()
            left = {index: name for name, index in added.items() if name.lower() not in stated}
        elif stamped and keys:
            left = {}
        else:
            continue
        if "ISIN" in left.values() and all(own[key].lower().startswith("isin") for key in keys):
            left[-1] = "RIC"  # LSEG's layouts are known by this column, which may be empty.
        fields = [i for i, name in own.items() if i not in keys and name not in _SHAPES]
        table = _Table(number, dict(sorted(left.items())) | own, fields)
        # A row with a header under it is only a title.
        filled = (row for row in below if any(_cell(row, index).strip() for index in fields))
        if fields and not any(_is_header(row, table) for row in islice(filled, 1)):
            yield table


def _heading(cell: str) -> str:
    name = cell.strip()
    if code := re.fullmatch(r"TR\.(\w+)(?:\(.*\))?(?:\.(date|fperiod))?", name, re.IGNORECASE):
        period = {"date": "Date", "fperiod": "Fiscal Year"}.get((code[2] or "").lower())
        return period or _FIELD_CODES.get(code[1].lower(), name)
    return "" if _STAMP.match(name) else name


def _unheaded(start: int, names: list[str], below: list[list[str]]) -> dict[str, int]:
    """Name the columns without a header that are directly to the left of column `start`."""
    added: dict[str, int] = {}
    for index in reversed(range(max(0, start - 3), start)):
        texts = (row[index].strip() for row in below if index < len(row))
        shapes = Counter(_shape(t) for t in texts if t.lower() not in _EMPTY and not _is_error(t))
        shape = shapes.most_common(1)[0][0] if shapes else None
        # A second column of instruments is the list that the formula was given.
        second = shape in ("RIC", "ISIN") and added.keys() & {"RIC", "ISIN"}
        if names[index] or not shape or shape in added or second:
            break
        added[shape] = index
    return added


def _shape(text: str) -> str | None:
    shapes = (name for name, shape in _SHAPES.items() if shape.fullmatch(text))
    return next(shapes, None) if len(text) < 40 and not text.startswith("TR.") else None


def _is_error(cell: str) -> bool:
    return bool(_ERROR.match(cell.lstrip()))


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if 0 <= index < len(cells) and not _is_error(cells[index]) else ""


def _lines(grid: Grid, table: _Table) -> Iterator[Line]:
    yield table.header_row, list(table.columns.values())
    width, other_header = 0, 0
    for number, cells in grid.lines_from(table.header_row):
        if number == table.header_row:
            width = len(cells)
        elif isinstance(cells, str):
            yield number, cells
        elif "".join(cells[width:]).strip():
            yield number, wrong_width(width, cells)
        elif all(_cell(cells, index).strip().lower() in _EMPTY for index in table.fields):
            continue
        elif _is_header(cells, table):
            is_same = all(_heading(_cell(cells, i)) == table.columns[i] for i in table.fields)
            other_header = 0 if is_same else number
        elif other_header:
            yield number, f"it is under the header in row {other_header}: give that its own sheet"
        elif len(cells) <= max(table.columns):
            yield number, wrong_width(width, cells)
        else:
            yield number, [_cell(cells, index) for index in table.columns]


def _is_header(cells: list[str], table: _Table) -> bool:
    """Whether a row starts another formula's table, whose fields may not be the same."""
    keys = (_heading(_cell(cells, i)).lower() for i in table.columns if i not in table.fields)
    given = [_cell(cells, index).strip() for index in table.fields]
    names = [text[0].isalpha() for text in given if text.lower() not in _EMPTY]
    is_unkeyed = all(not key or key in {*_IDENTIFIERS, "date"} for key in keys)
    return is_unkeyed and bool(names) and all(names)


def _note_errors(name: str, grid: Grid, table: _Table, note: Callable[[Problem], None]) -> None:
    """Say once how many cells hold an error, and how many instruments have an empty row."""
    errors = empty = 0
    first_error, first_empty = (0, ""), 0
    for number, cells in grid.lines_from(table.header_row + 1):
        if isinstance(cells, str):
            continue
        failed = [cells[i] for i in table.columns if 0 <= i < len(cells) and _is_error(cells[i])]
        if failed and not errors:
            first_error = number, failed[0].strip()[:100]
        errors += len(failed)
        filled = {i for i in table.columns if _cell(cells, i).strip().lower() not in _EMPTY}
        if filled and filled.isdisjoint(table.fields):
            empty, first_empty = empty + 1, first_empty or number
    if errors:
        number, text = first_error
        cause = f"Eikon's error {text!r} is read as a missing value (cells with one: {errors:,})"
        note(Problem(name, number, cause))
    if empty:
        note(Problem(name, first_empty, f"skipped: it has no values (such rows: {empty:,})"))
