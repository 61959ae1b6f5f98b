"""Reads a Parquet file that has one row for each record."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from math import isnan
from pathlib import Path
from typing import Any

from msgspec import json

from worker.feeds import limits
from worker.feeds.formats.grid import Exact, Grid, Line, cell_text
from worker.feeds.rows import BadFile

SIGNATURE = b"PAR1"
NEEDS_EXTRA = "Parquet needs the `parquet` extra: pip install '.[parquet]'"

# The limit is on cells, since Parquet packs repeated values so well that a small file can be huge.
_MOST_CELLS = 500_000_000
# The name under which pandas saves an index that has no name.
_INDEX = "__index_level_"


def grid(name: str, path: Path) -> Grid:
    """Read records as rows, and the fields of a struct as dotted columns. The header is row 0."""
    with _opened(name, path) as file:
        height = file.metadata.num_rows
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        largest = max((group.total_byte_size for group in groups), default=0)
        limits.check_size(name, "largest row group", largest, limits.UNPACKED_BYTES)
        names = _flat(file.schema_arrow.empty_table()).column_names
    if height * len(names) > _MOST_CELLS:
        raise BadFile(
            f"{name} is too large: it has {height * len(names):,} cells, over the limit of "
            f"{_MOST_CELLS:,}. Split it"
        )

    def lines() -> Iterator[Line]:
        yield 0, ["" if column.startswith(_INDEX) else column for column in names]
        yield from enumerate(_rows(name, path), 1)

    return Grid(name, lines, height)


@contextmanager
def _opened(name: str, path: Path) -> Iterator[Any]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise BadFile(f"{name}: {NEEDS_EXTRA}") from None
    try:
        with path.open("rb") as stream:
            yield pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = " ".join(str(error).split())
        raise BadFile(f"{name} cannot be read as Parquet ({cause}). Is it incomplete?") from None


def _rows(name: str, path: Path) -> Iterator[list[str]]:
    with _opened(name, path) as file:
        import pyarrow

        for batch in file.iter_batches(batch_size=1000, use_threads=False):
            columns = _flat(pyarrow.Table.from_batches([batch])).columns
            yield from map(list, zip(*map(_texts, columns), strict=True))


def _flat(table: Any) -> Any:
    from pyarrow import types

    while any(map(types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _texts(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_float32(column.type):
        # Convert through text, or 7.6 would become 7.599999904632568.
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif pyarrow.types.is_timestamp(column.type):
        column = column.cast(pyarrow.timestamp("us", column.type.tz), safe=False)
    values = column.to_pylist()
    if pyarrow.types.is_map(column.type):
        values = [pairs if pairs is None else dict(pairs) for pairs in values]
    return list(map(_text, values))


def _text(value: object) -> str:
    if isinstance(value, float) and isnan(value):
        return ""
    if isinstance(value, Decimal):
        return Exact(f"{value:f}")
    if isinstance(value, bytes):  # Some writers do not mark their text as text.
        return value.decode(errors="backslashreplace")
    if isinstance(value, list | dict):
        return json.encode(value).decode()
    return cell_text(value)
