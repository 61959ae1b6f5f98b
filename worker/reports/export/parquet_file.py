"""Writes a table as Parquet, in which each column has a type."""

from datetime import date, datetime
from importlib.util import find_spec
from typing import BinaryIO

from messages.errors import EsgError
from worker.feeds.formats.parquet import NEEDS_EXTRA
from worker.feeds.scratch import batched
from worker.reports.export.tables import Cell, ExportTable

_GROUP_ROWS = 20_000


def check_installed() -> None:
    if not find_spec("pyarrow"):
        raise EsgError(NEEDS_EXTRA)


def write_parquet(table: ExportTable, file: BinaryIO) -> None:
    import pyarrow
    import pyarrow.parquet

    arrow_types = {
        str: pyarrow.string(),
        bool: pyarrow.bool_(),
        int: pyarrow.int64(),
        float: pyarrow.float64(),
        date: pyarrow.date32(),
        datetime: pyarrow.timestamp("us", "UTC"),
    }
    types = {name: table.types.get(name, str) for name in table.columns}
    schema = pyarrow.schema((name, arrow_types[kind]) for name, kind in types.items())
    with pyarrow.parquet.ParquetWriter(file, schema, write_page_checksum=True) as writer:
        for rows in batched(table.rows, _GROUP_ROWS):
            columns = {
                name: [_cell(row.get(name), kind) for row in rows] for name, kind in types.items()
            }
            writer.write_table(pyarrow.table(columns, schema))


def _cell(value: Cell, kind: type) -> Cell:
    """Convert a value to text if its column is text, as a column of mixed types is."""
    return str(value) if kind is str and value is not None else value
