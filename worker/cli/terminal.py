"""Prints results to stdout and all else to stderr, with control characters escaped."""

import signal
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from msgspec import json
from rich.cells import cell_len

from worker.reports.text.escaping import plain

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def say(text: str = "") -> None:
    print(plain(text), flush=True)


def complain(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    """Print one line of JSON. Bytes are taken to be JSON already."""
    sys.stdout.buffer.write((value if isinstance(value, bytes) else json.encode(value)) + b"\n")
    sys.stdout.buffer.flush()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Print aligned columns, never wrapped or cut, so that the output also suits grep."""
    cells = [list(header), *([plain(value) for value in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        print(indent + "  ".join(padded).rstrip())
    sys.stdout.flush()
