"""Traces the events that a worker refused back to their rows."""

import tempfile
from collections.abc import Iterator

from msgspec import json

from worker.feeds.rows import Problem, Row
from worker.store import dead_letters, event_log
from worker.store.store import Store, order


def reasons_between(store: Store, first: str, last: str, timeout: float) -> dict[str, str]:
    """Wait for these entries of the log. Return why each dead one was refused."""
    event_log.wait_for(store, last, timeout)
    # A letter is never older than its entry.
    since = f"{max(0, order(first)[0] - 1000)}-0"
    return {letter.entry: letter.reason for letter in dead_letters.read(store, since)}


class Receipts:
    """Which row each entry came from, kept on disk since there may be millions."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._first = self._last = ""

    def add(self, rows: list[Row], positions: list[str]) -> None:
        self._first, self._last = self._first or positions[0], positions[-1]
        places = [(entry, row.file, row.number) for entry, row in zip(positions, rows, strict=True)]
        self._file.write(json.encode(places) + b"\n")

    def refused(self, store: Store, timeout: float) -> Iterator[Problem]:
        reasons = reasons_between(store, self._first, self._last, timeout) if self._last else {}
        self._file.seek(0)
        for line in self._file if reasons else ():
            for entry, file, number in json.decode(line):
                if entry in reasons:
                    yield Problem(file, number, reasons[entry])

    def close(self) -> None:
        self._file.close()
