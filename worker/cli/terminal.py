"""Prints results to stdout and all else to stderr, with control characters escaped.

In a terminal, text fits the width. In a pipe, each row stays on one line, for grep and awk.
"""

import os
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, TextIO

from msgspec import json

from worker.reports.text.words import label, plain
from worker.reports.text.wrapping import table, wrap

_MARGIN = re.compile(r"[ │├└─]*")
_BELOW_BRANCH = str.maketrans("├└─", "│  ")
_NARROWEST = 20


def width(stream: TextIO | None = None) -> int | None:
    """The width to fit: `COLUMNS` if it is set, or else the terminal's. A pipe has none."""
    stream, stated = stream or sys.stdout, os.environ.get("COLUMNS", "")
    if stream is sys.stderr and not stream.isatty():
        return None  # a log keeps each error on one line, whatever COLUMNS it has inherited
    if stated.isdecimal() and int(stated):
        return max(int(stated), _NARROWEST)
    if not stream.isatty():
        return None
    return max(os.get_terminal_size(stream.fileno()).columns or 80, _NARROWEST)


def say(*lines: str) -> None:
    """Print results, to stdout."""
    for line in lines:
        _print(line, sys.stdout)


def complain(*lines: str) -> None:
    """Print errors and notes, to stderr."""
    for line in lines:
        _print(line, sys.stderr)


def _print(text: str, stream: TextIO) -> None:
    """Print a line. Text that does not fit continues on further lines, with a deeper indent."""
    text = plain(text)
    words = _MARGIN.sub("", text, count=1)
    margin = text[: len(text) - len(words)]
    # A line with no space, such as a path or a CSV header, stays whole so that it can be copied.
    room = width(stream) if " " in text else None
    lines = wrap(words, room, margin, margin.translate(_BELOW_BRANCH) + "  ")
    print("\n".join(lines), file=stream, flush=True)


def print_json(*values: Any) -> None:
    """Print a line of JSON for each value. Bytes are taken to be JSON already."""
    for value in values:
        sys.stdout.buffer.write((value if isinstance(value, bytes) else json.encode(value)) + b"\n")
    sys.stdout.buffer.flush()


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    indent: str = "",
    right: Collection[str] = (),
) -> None:
    """Print aligned columns. Nothing is ever cut off. `right` names the columns of figures."""
    cells = [list(header), *([plain(value) for value in row] for row in rows)]
    room = width()
    for line in table(cells, room and room - len(indent), right):
        print(indent + line)
    sys.stdout.flush()


def print_legend(flags: Iterable[str]) -> None:
    """Say what each flag means, below the results that carry them."""
    if notes := [f"  {note}" for note in legend(flags)]:
        say("", "Flags", *notes)


def legend(flags: Iterable[str]) -> Iterator[str]:
    """Yield one line for each distinct flag, with its label and its meaning."""
    # This import loads every methodology, so it is delayed until a legend is needed.
    from worker.audit.wording import meaning

    for flag in dict.fromkeys(flags):
        if said := meaning(flag):
            yield f"{label(flag)} - {said}"
