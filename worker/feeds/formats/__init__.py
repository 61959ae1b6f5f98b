"""Opens a file as grids of text, or as CloudEvents.

The format and the encoding are detected from the content, because a file's name is often wrong.
"""

import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from worker.feeds import limits
from worker.feeds.formats import (
    cloud_events,
    delimited,
    eikon,
    guide,
    html_table,
    json_values,
    parquet,
    text,
    workbook,
)
from worker.feeds.formats.grid import Grid
from worker.feeds.rows import BadFile, Problem, Row

_START = 1 << 18
_OTHER_FORMATS = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed with gzip"}


class Events(NamedTuple):
    """The rows of a file of CloudEvents, which needs no layout."""

    rows: Iterator[Row | Problem]
    height: int


@contextmanager
def local(name: str) -> Iterator[Path]:
    """Give a path that can be read many times. A pipe or stdin is copied to a temporary file."""
    path = Path(name)
    if name != "-" and path.is_file():
        yield path
        return
    with (
        sys.stdin.buffer if name == "-" else path.open("rb") as source,
        tempfile.NamedTemporaryFile(prefix="esg-") as copy,
    ):
        while block := source.read(1 << 20):
            copy.write(block)
            limits.check_size(name, "size", copy.tell(), limits.TEXT_BYTES)
        copy.flush()
        yield Path(copy.name)


def parts(
    name: str,
    path: Path,
    sheet: str | None,
    chosen_encoding: str | None,
    note: Callable[[Problem], None],
) -> Iterator[Grid | Events]:
    """The tables in a file, or its events."""
    limits.check_size(name, "size", path.stat().st_size, limits.TEXT_BYTES)
    with path.open("rb") as stream:
        raw = stream.read(_START)
    found: Iterable[Grid | Events]
    if raw.startswith(workbook.SIGNATURES):
        found = workbook.grids(name, path, sheet)
    elif raw.startswith(parquet.SIGNATURE):
        found = [parquet.grid(name, path)]
    else:
        found = _text(name, path, raw, chosen_encoding, note)
    for part in found:
        if isinstance(part, Events):
            yield part
        elif not guide.is_guide(part):
            yield from eikon.tables(part, note)


def _text(
    name: str, path: Path, raw: bytes, chosen_encoding: str | None, note: Callable[[Problem], None]
) -> Iterator[Grid | Events]:
    """Yield a text file's table or events, with the file kept open. `raw` is the file's start."""
    marked = chosen_encoding or text.marked_encoding(raw)
    start = raw.decode(marked or "utf-8", errors="replace").lstrip("\ufeff")
    _refuse_binary(name, raw, start)
    named_lines = name.lower().endswith((".jsonl", ".ndjson"))
    if not start.strip() and named_lines:
        yield Events(iter(()), 0)
        return
    height = _count(path, b"\n")
    is_json = start.lstrip().startswith(("{", "[")) or named_lines
    by_line = is_json and json_values.is_lines(start)
    are_events = is_json and (cloud_events.EVENT_MARK.search(start) or '":' not in start)
    if are_events and by_line and marked in (None, "utf-8-sig"):
        # The lines are read as bytes, so that a line that is not UTF-8 does not spoil the others.
        with path.open("rb") as stream:
            yield Events(cloud_events.read(name, cloud_events.lines(stream)), height)
        return
    with path.open("rb") as stream:
        encoding = text.detect(name, stream, chosen_encoding)
    if encoding in text.LEGACY and not chosen_encoding:
        note(Problem(name, 0, f"read as {text.LEGACY[encoding]}; --encoding names another"))
    open_text = partial(path.open, encoding=encoding, newline="")
    if are_events:
        with open_text() as lines:
            texts = enumerate(lines if by_line else json_values.documents(name, lines), 1)
            yield Events(cloud_events.read(name, ((n, t.encode()) for n, t in texts)), height)
    elif is_json:
        yield json_values.grid(name, open_text, by_line, height if by_line else _count(path, b"{"))
    elif start.lstrip().startswith("<"):
        yield html_table.grid(name, open_text, _count(path, b"<tr"))
    else:
        yield delimited.grid(name, open_text, start, height)


def _refuse_binary(name: str, raw: bytes, start: str) -> None:
    kind = next((kind for mark, kind in _OTHER_FORMATS.items() if raw.startswith(mark)), None)
    if kind or start.count("\0") > len(start) // 1000 + 2:
        raise BadFile(
            f"{name} is {kind or 'not text'}: expected CSV, TSV, a workbook, Parquet, HTML or JSON"
        )


def _count(path: Path, mark: bytes) -> int:
    with path.open("rb") as stream:
        return sum(block.count(mark) for block in iter(partial(stream.read, 1 << 20), b""))
