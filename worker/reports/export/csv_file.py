"""Writes a table as CSV that a spreadsheet opens safely."""

import csv
import re
from datetime import date
from typing import TextIO

from worker.reports.export.tables import Cell, Table

# Without the byte-order mark, Excel reads Thai in the machine's code page.
ENCODING = "utf-8-sig"

# Where the list separator is a semicolon, Excel ignores our quotes and starts a cell after one.
_FORMULA = re.compile(
    r'((?:^|[;\t\r\n])(?:[^\S\t\r\n]|["\x00])*+)(?=[=+\-@\uff1d\uff0b\uff0d\uff20])'
)


def write_csv(table: Table, file: TextIO) -> None:
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_cell, table.columns))
    writer.writerows([_cell(row.get(column)) for column in table.columns] for row in table.rows)


def _cell(value: Cell) -> Cell:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return value.isoformat() if isinstance(value, date) else value
