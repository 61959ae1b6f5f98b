"""Saves an export. No existing file is replaced until the whole export is on the disk."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from messages.errors import attempting
from worker.reports.export.csv_file import write_csv
from worker.reports.export.parquet_file import write_parquet
from worker.reports.export.tables import ExportTable


def write(tables: Sequence[ExportTable], suffix: str, file: BinaryIO) -> None:
    """Write tables in the format that a suffix names. Only a workbook holds more than one."""
    if suffix == ".xlsx":
        from worker.reports.export.workbook import write_workbook

        write_workbook(tables, file)
    else:
        [table] = tables
        (write_csv if suffix == ".csv" else write_parquet)(table, file)


def save(tables: Sequence[ExportTable], path: Path) -> None:
    """Write one file, whose suffix says what format it has."""
    with replacing(path) as file:
        write(tables, path.suffix.lower(), file)


def save_folder(tables: Sequence[ExportTable], folder: Path, suffix: str) -> None:
    """Write a file for each table: all of them, or none."""
    with attempting(f"write {folder}"):
        is_new = not folder.exists()
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _scratch(folder.parent if is_new else folder) as staged:
            staged.mkdir()
            for table in tables:
                with _synced(staged / f"{table.name}{suffix}") as file:
                    write([table], suffix, file)
            if is_new:
                staged.rename(folder)
            else:
                _move_all(staged, folder)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file, which replaces `path` when the block ends without an error."""
    with attempting(f"write {path}"), _scratch(path.parent) as partial:
        with _synced(partial) as file:
            yield file
        partial.replace(path)


def _move_all(staged: Path, folder: Path) -> None:
    # Only a new file name can need disk space. Move new files first, as that can still be undone.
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
    """Yield an unused path under `parent`. Anything left at that path is deleted afterwards."""
    with tempfile.TemporaryDirectory(dir=parent, prefix=".esg-export-") as folder:
        yield Path(folder, "partial")


@contextmanager
def _synced(path: Path) -> Iterator[BinaryIO]:
    """Write a file, and wait for the disk. Some file systems report only then that it is full."""
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
