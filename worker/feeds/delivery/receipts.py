"""Traces the events that a worker refused back to their rows."""

from collections.abc import Collection, Iterator, Sequence

from worker.feeds.rows import Problem, Row
from worker.feeds.scratch import Spool
from worker.store import arrivals, dead_letters, event_log
from worker.store.deliveries import Span, holds
from worker.store.store import Store


def reasons_between(store: Store, first: str, last: str, timeout: float) -> dict[str, str]:
    """Wait for these entries of the log. Return why each dead one was refused."""
    event_log.wait_for(store, last, timeout)
    return _reasons_since(store, first)


def _reasons_since(store: Store, first: str) -> dict[str, str]:
    # A dead letter is never older than its entry, so older ones need not be read.
    since = f"{max(0, arrivals.arrival_of(store, first) // 1000 - 1000)}-0"
    return {letter.entry: letter.reason for letter in dead_letters.read(store, since)}


def refusals(store: Store, spans: Sequence[Span]) -> list[str]:
    """Why the workers refused any entries of these spans."""
    reasons = _reasons_since(store, spans[0].first) if spans else {}
    return [reason for entry, reason in reasons.items() if holds(spans, entry)]


class Receipts:
    """Records which row each log entry came from, on disk since there may be millions."""

    def __init__(self) -> None:
        self._origins = Spool(tuple[str, str, int])
        self._first = self._last = ""

    def add(self, rows: list[Row], positions: list[str]) -> None:
        self._first, self._last = self._first or positions[0], positions[-1]
        self._origins.extend(
            [(at, r.file, r.number) for at, r in zip(positions, rows, strict=True)]
        )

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
