"""Writes tables as the sheets of an xlsx file. Text is never written as a formula or a link."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Any, BinaryIO

from rich.cells import cell_len
from xlsxwriter import Workbook

from messages.errors import EsgError
from worker.reports.export.tables import Cell, ExportTable

MAX_ROWS = 1_048_575
MAX_COLUMNS = 16_384
MAX_CHARACTERS = 32_767
HEADING = {"num_format": "@", "bold": True, "bottom": 1}
_SHEET_NAME = 31
_WIDEST = 40


def write_workbook(tables: Sequence[ExportTable], file: BinaryIO) -> None:
    for table in tables:
        if len(table.rows) > MAX_ROWS or len(table.columns) > MAX_COLUMNS:
            raise EsgError(f"table {table.name} is larger than a sheet can be: export it as CSV")
    with new_workbook(file) as book:
        formats = {
            # This format keeps the cell as text when someone edits it.
            str: book.add_format({"num_format": "@"}),
            date: book.add_format({"num_format": "yyyy-mm-dd"}),
            datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        heading = book.add_format(HEADING)
        for table in tables:
            _fill(book.add_worksheet(table.name[:_SHEET_NAME]), table, heading, formats)


@contextmanager
def new_workbook(file: BinaryIO) -> Iterator[Any]:
    """Yield a workbook, and then save it. It is built in memory and saved with a single write."""
    packed = io.BytesIO()
    with Workbook(packed, {"in_memory": True}) as book:
        yield book
    file.write(packed.getbuffer())


def _fill(sheet: Any, table: ExportTable, heading: Any, formats: dict[type, Any]) -> None:
    for column, name in enumerate(table.columns):
        _write_text(sheet, 0, column, name, heading)
        values = [row.get(name) for row in table.rows]
        for number, value in enumerate(values, 1):
            _write(sheet, number, column, value, formats)
        widest = max(cell_len(str(value)[:_WIDEST]) for value in (name, *values[:200]))
        sheet.set_column(column, column, widest + 3)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)


def _write(sheet: Any, row: int, column: int, value: Cell, formats: dict[type, Any]) -> None:
    if isinstance(value, datetime):
        moment = value.astimezone(UTC).replace(tzinfo=None)
        sheet.write_datetime(row, column, moment, formats[datetime])
    elif isinstance(value, date) and value.year > 1900:
        sheet.write_datetime(row, column, value, formats[date])
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        sheet.write_number(row, column, value)
    elif value:
        _write_text(sheet, row, column, str(value), formats[str])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > MAX_CHARACTERS:
        text = text[: MAX_CHARACTERS - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):
        # Older XlsxWriter releases take this for markup, and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
