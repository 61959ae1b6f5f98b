"""Reads Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from messages.errors import unknown
from worker.feeds import limits
from worker.feeds.formats.grid import Grid, Line, cell_text
from worker.feeds.rows import BadFile

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_REFERENCE = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["']""")


def grids(name: str, path: Path, only: str | None) -> Iterator[Grid]:
    """Read each visible sheet as a grid, or only the sheet that `only` names."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    limits.check_size(name, "size", path.stat().st_size, limits.WORKBOOK_BYTES)
    try:
        with path.open("rb") as stream:
            if stream.read(4) == SIGNATURES[0]:
                _check_archive(name, stream)
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
        if only and only not in book.sheet_names:
            raise BadFile(f"{name}: {unknown('sheet', only, book.sheet_names)}")
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        titles = [only] if only else shown
        for title in titles:
            sheet = book.get_sheet_by_name(title)
            if sheet.height:
                label = f"{name} [{title}]" if len(titles) > 1 else name
                yield Grid(label, partial(_lines, sheet), sheet.total_height + 1)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise BadFile(
            f"{name} cannot be read as a workbook ({error}). Is it incomplete, or locked with a "
            "password?"
        ) from None


def _lines(sheet: Any) -> Iterator[Line]:
    return enumerate((list(map(cell_text, row)) for row in sheet.iter_rows()), 1)


def _check_archive(name: str, stream: IO[bytes]) -> None:
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        limits.check_size(name, "unpacked size", unpacked, limits.UNPACKED_BYTES)
        for member in members:
            # Read to the end, so that a member with a false stated size fails its checksum.
            with archive.open(member) as part:
                cells = _extent(part)
            if cells > limits.SHEET_CELLS:
                raise BadFile(
                    f"{name} is too large: a sheet spans {cells:,} cells, over the limit of "
                    f"{limits.SHEET_CELLS:,}. Delete stray cells far from the table, or save as CSV"
                )


def _extent(part: IO[bytes]) -> int:
    """Count the cells that a sheet spans. The reader allocates even the empty ones."""
    width = height = 0
    tail = b""
    while block := part.read(1 << 20):
        if found := _REFERENCE.findall(tail + block):
            columns, rows = map(set, zip(*found, strict=True))
            width = max(width, *map(_column_number, columns))
            height = max(height, *map(int, rows))
        tail = block[-200:]
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
