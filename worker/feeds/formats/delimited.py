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

    lines = partial(_lines, name, open_text)
    return Grid(name, lambda: enumerate(_rows(lines(), delimiter), 1), height, delimiter)


def _rows(source: Iterator[str], delimiter: str) -> Iterator[list[str] | str]:
    """Split rows. The rows that an unclosed quotation mark swallowed are read again."""
    taken: list[str] = []
    again: list[str] = []

    def feed() -> Iterator[str]:
        while line := (again.pop() if again else next(source, "")):
            taken.append(line)
            yield line

    while True:
        try:
            for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True):
                taken.clear()
                yield row
            return
        except csv.Error:
            first, *rest = taken
            again += reversed(rest)
            taken.clear()
            if first.count('"') % 2:
                yield "a quotation mark is left open"
            else:  # such as a space after the closing one
                yield next(csv.reader([first], delimiter=delimiter, skipinitialspace=True))


def _lines(name: str, open_text: Callable[[], IO[str]]) -> Iterator[str]:
    with open_text() as stream:
        while line := stream.readline(LINE_CHARACTERS):
            if len(line) == LINE_CHARACTERS:
                raise BadFile(f"{name}: a line is too long: the limit is {len(line):,} characters")
            yield line


def _fit(start: str, delimiter: str) -> tuple[int, bool, int]:
    """How many rows share one width. Decimal commas split the data too, but not the header."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(start, newline=""), delimiter=delimiter)
        widths.update(len(row) for row in islice(rows, 200) if len(row) > 1)
    width, rows_alike = widths.most_common(1)[0] if widths else (0, 0)
    return rows_alike, delimiter != ",", width
