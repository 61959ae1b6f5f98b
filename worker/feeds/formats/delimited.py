"""Reads CSV, TSV and other text with a delimiter between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO

from worker.feeds.formats.grid import Grid
from worker.feeds.limits import LINE_CHARACTERS
from worker.feeds.rows import BadFile

_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s', re.IGNORECASE)


def grid(name: str, open_text: Callable[[], IO[str]], start: str, height: int) -> Grid:
    """Open the file with the delimiter that best fits `start`, its first characters."""
    csv.field_size_limit(max(csv.field_size_limit(), LINE_CHARACTERS))
    hint = _EXCEL_HINT.match(start)
    delimiter = hint[1] if hint else max(",\t;|", key=lambda mark: _fit(start, mark))
    blocks = partial(_blocks, name, open_text)
    return Grid(name, lambda: enumerate(_rows(blocks(), delimiter), 1), height, delimiter)


def _rows(blocks: Iterator[list[str]], delimiter: str) -> Iterator[list[str] | str]:
    """Split lines into cells. The lines after an unclosed quotation mark are read again as rows."""
    split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    lines: list[str] = []
    while (block := next(blocks, [])) or lines:
        lines += block
        while lines:
            reader, done = split(lines, strict=True), 0
            with suppress(csv.Error):
                for row in reader:
                    done = reader.line_num
                    yield row
            reached_the_end = reader.line_num == len(lines)
            del lines[:done]
            if not lines or (block and reached_the_end):
                break  # A quoted cell may go on in the next block.
            first = lines.pop(0)
            # An even number of marks means a small fault, such as a space after the closing mark.
            yield "a quotation mark is left open" if first.count('"') % 2 else next(split([first]))


def _blocks(name: str, open_text: Callable[[], IO[str]]) -> Iterator[list[str]]:
    """The file's lines, some hundreds at a time."""
    with open_text() as stream:
        while block := stream.read(1 << 16):
            lines = list(io.StringIO(block + stream.readline(LINE_CHARACTERS), newline=""))
            if len(lines[-1]) >= LINE_CHARACTERS:
                limit = f"the limit is {LINE_CHARACTERS:,} characters"
                raise BadFile(f"{name}: a line is too long: {limit}")
            yield lines


def _fit(start: str, delimiter: str) -> tuple[int, bool, int]:
    """Rate a delimiter by its rows of equal width. A comma loses a tie: it may be decimal."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(start, newline=""), delimiter=delimiter)
        widths.update(len(row) for row in islice(rows, 200) if len(row) > 1)
    width, rows_alike = widths.most_common(1)[0] if widths else (0, 0)
    return rows_alike, delimiter != ",", width
