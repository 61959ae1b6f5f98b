"""Saves an export. A file is replaced only once it is whole, since someone may be reading it."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from messages.errors import EsgError
from worker.reports.export.csv_file import ENCODING, write_csv
from worker.reports.export.tables import Table


def save(tables: Sequence[Table], path: Path, *, folder: bool) -> None:
    """Write a folder of CSV files, a workbook, or one table as CSV."""
    try:
        if folder:
            path.mkdir(parents=True, exist_ok=True)
            for table in tables:
                save([table], path / f"{table.name}.csv", folder=False)
        elif path.suffix.lower() == ".xlsx":
            from worker.reports.export.workbook import write_workbook

            with _replacing(path) as partial:
                write_workbook(tables, partial)
        else:
            [table] = tables
            with (
                _replacing(path) as partial,
                partial.open("w", encoding=ENCODING, newline="") as file,
            ):
                write_csv(table, file)
    except OSError as error:
        raise EsgError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".esg-export-") as folder:
        partial = Path(folder, "partial")
        yield partial
        partial.replace(path)
