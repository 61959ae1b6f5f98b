"""Writes a table as CSV that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Callable
from datetime import date
from typing import BinaryIO

from worker.reports.export.tables import Cell, ExportTable

# Where the list separator is a semicolon, Excel ignores our quotes and starts a cell after one.
_FORMULA = re.compile(
    r'((?:^|[;\t\r\n])(?:[^\S\t\r\n]|["\x00])*+)(?=[=+\-@\uff1d\uff0b\uff0d\uff20])'
)


def write_csv(table: ExportTable, file: BinaryIO, escape: Callable[[str], str] = str) -> None:
    """Write the header and the rows. Each text first passes through `escape`."""
    # Without the byte-order mark, Excel reads Thai in the machine's code page.
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_cell(column, escape) for column in table.columns)
    for row in table.rows:
        writer.writerow([_cell(row.get(column), escape) for column in table.columns])
    text.detach()  # This flushes the file, and leaves it open.


def _cell(value: Cell, escape: Callable[[str], str]) -> Cell:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", escape(value))
    return value.isoformat() if isinstance(value, date) else value
