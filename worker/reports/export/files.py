"""Saves an export. Nothing is replaced until all of it is on the disk."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from messages.errors import EsgError
from worker.reports.export.csv_file import ENCODING, write_csv
from worker.reports.export.parquet_file import write_parquet
from worker.reports.export.tables import Table


def save(tables: Sequence[Table], path: Path) -> None:
    """Write one file, whose suffix says what format it has."""
    suffix = path.suffix.lower()
    with replacing(path) as partial:
        if suffix == ".xlsx":
            from worker.reports.export.workbook import write_workbook

            write_workbook(tables, partial)
        else:
            [table] = tables
            _WRITERS[suffix](table, partial)


def save_folder(tables: Sequence[Table], folder: Path, suffix: str) -> None:
    """Write a file for each table: all of them, or none."""
    with _explained(folder):
        is_new = not folder.exists()
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _scratch(folder.parent if is_new else folder) as scratch:
            (staged := scratch / "tables").mkdir()
            for table in tables:
                _WRITERS[suffix](table, file := staged / f"{table.name}{suffix}")
                _sync(file)
            if is_new:
                staged.rename(folder)
            else:
                _move_all(staged, folder)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to. Once that is done, it takes the place of `path`."""
    with _explained(path), _scratch(path.parent) as scratch:
        yield (partial := scratch / "partial")
        _sync(partial)
        partial.replace(path)


def _move_all(staged: Path, folder: Path) -> None:
    # Only a new name can need room on the disk. So those go first, while they can be taken back.
    added: list[Path] = []
    try:
        for file in sorted(staged.iterdir()):
            if not (folder / file.name).is_file():
                added.append(file.replace(folder / file.name))
    except OSError:
        for file in added:
            file.unlink()
        raise
    for file in sorted(staged.iterdir()):
        file.replace(folder / file.name)


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=parent, prefix=".esg-export-") as folder:
        yield Path(folder)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EsgError(f"cannot write {path}: {error.strerror or error}") from None


def _sync(path: Path) -> None:
    """Wait for the disk. Some file systems report that they are full only now."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _write_csv_file(table: Table, path: Path) -> None:
    with path.open("w", encoding=ENCODING, newline="") as file:
        write_csv(table, file)


_WRITERS: dict[str, Callable[[Table, Path], None]] = {
    ".csv": _write_csv_file,
    ".parquet": write_parquet,
}
