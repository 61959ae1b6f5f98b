"""Traces the events that a worker refused back to their rows."""

from collections.abc import Collection, Iterator

from worker.feeds.rows import Problem, Row
from worker.feeds.scratch import Spool
from worker.store import arrivals, dead_letters, event_log
from worker.store.store import Store


def reasons_between(store: Store, first: str, last: str, timeout: float) -> dict[str, str]:
    """Wait for these entries of the log. Return why each dead one was refused."""
    event_log.wait_for(store, last, timeout)
    # A dead letter is never older than its entry, so older ones need not be read.
    since = f"{max(0, arrivals.arrival_of(store, first) // 1000 - 1000)}-0"
    return {letter.entry: letter.reason for letter in dead_letters.read(store, since)}


class Receipts:
    """Records which row each log entry came from, on disk since there may be millions."""

    def __init__(self) -> None:
        self._origins = Spool(tuple[str, str, int])
        self._first = self._last = ""

    def add(self, rows: list[Row], positions: list[str]) -> None:
        self._first, self._last = self._first or positions[0], positions[-1]
        for entry, row in zip(positions, rows, strict=True):
            self._origins.append((entry, row.file, row.number))

    def refused(self, store: Store, timeout: float) -> Iterator[Problem]:
        """Wait for the workers, and yield a problem for each event that they refused."""
        reasons = reasons_between(store, self._first, self._last, timeout) if self._last else {}
        for entry, file, number in self._origins if reasons else ():
            if entry in reasons:
                yield Problem(file, number, reasons[entry])

    def rows(self, entries: Collection[str]) -> dict[str, tuple[str, int]]:
        """The file and row of each of these entries that was sent here."""
        origins = self._origins if entries else ()
        return {entry: (file, number) for entry, file, number in origins if entry in entries}

    def close(self) -> None:
        self._origins.close()
