"""Reads every signal of a period, with when it became true and when it became known."""

import pickle
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from itertools import groupby
from typing import Generic, TypeVar

from pydantic import ValidationError

from messages.errors import EsgError, attempting
from messages.signals import SIGNAL_TYPES, Signal, parse_signal
from worker.audit import past
from worker.engine.facts import ORDINARY
from worker.engine.intake import Accepted, Entry, EventId, find_events
from worker.formulas.moments import DAY, to_datetime, to_micros
from worker.reports.export.results import company_names
from worker.reports.export.tables import ExportRow, ExportTable, TableBuilder, stream_of
from worker.store import arrivals, commit_log
from worker.store.archive import StreamEntry
from worker.store.store import START, Order, Store, order

T = TypeVar("T")

# A signal is known once the worker commits it. No consumer can have seen it earlier.
_COLUMNS = {"stream": str, "true_at": datetime, "known_at": datetime}


class _Portions(Generic[T]):
    """Gives out the entries of a stream in portions, each up to a given id."""

    def __init__(self, entries: Iterator[tuple[Order, T]]) -> None:
        self._entries = entries
        self._next = next(entries, None)

    def take(self, until: Order) -> Iterator[T]:
        while self._next and self._next[0] <= until:
            yield self._next[1]
            self._next = next(self._entries, None)


class _RowFile:
    """Keeps rows in a temporary file, since a history may not fit in memory."""

    def __init__(self) -> None:
        self._file, self._count = tempfile.TemporaryFile(prefix="esg-"), 0  # noqa: SIM115

    def close(self) -> None:
        with suppress(OSError):  # Closing fails on a full disk, but the rows are no longer needed.
            self._file.close()

    def extend(self, rows: Iterable[ExportRow]) -> None:
        for row in rows:
            pickle.dump(row, self._file)
            self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[ExportRow]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))


@contextmanager
def tables(
    store: Store,
    groups: dict[str, list[str]],
    since: datetime | None,
    until: datetime | None,
) -> Iterator[list[ExportTable]]:
    """Yield one table for each group, with the rows of all the group's parts, oldest first."""
    names = company_names(store)
    builders = {name: TableBuilder(parts, names, _COLUMNS) for name, parts in groups.items()}
    streams = {stream_of(part) for parts in groups.values() for part in parts}
    with ExitStack() as stack:
        with attempting(f"hold the history in {tempfile.gettempdir()}"):
            rows = {name: stack.enter_context(closing(_RowFile())) for name in groups}
            for signal, times in _signals(store, streams, since, until):
                for name, builder in builders.items():
                    rows[name].extend(builder.rows(signal, times))
        yield [builder.table(name, rows[name]) for name, builder in builders.items()]


def _signals(
    store: Store, streams: Collection[str], since: datetime | None, until: datetime | None
) -> Iterator[tuple[Signal, ExportRow]]:
    """The signals committed from `since` to `until`, in that order, each with its `_COLUMNS`."""
    # Commits that are made while this runs are left out, so that no batch is read in part.
    last = store.newest_id(store.key("commits"))
    first = -(-to_micros(since) // 1000) if since else 0
    if until and int(past.stream_id(until)) < order(last)[0]:
        last = past.stream_id(until)
    commits = commit_log.commits(store, until=last)
    # A signal is stamped with the millisecond of its commit, or with one just before it.
    previous, cursor = -1, START
    events: _Portions[Entry] | None = None
    queues: list[_Portions[StreamEntry]] = []
    for made, together in groupby(commits, lambda commit: order(commit[0])[0]):
        *_, (_, commit) = together
        if made >= first:
            if events is None:
                log = arrivals.entries(store, cursor)
                events = _Portions((order(entry.position), entry) for entry in log)
                queues = [_queue(store, name, previous) for name in SIGNAL_TYPES if name in streams]
            found = [_parse(entry) for queue in queues for entry in queue.take((made, 2**64))]
            # A signal's causes are all in its own batch.
            batch = list(events.take(order(commit.cursor)))
            causes = find_events(batch, {name for signal in found for name in _causes(signal)})
            for signal in found:
                times = {"true_at": _true_at(signal, causes), "known_at": to_datetime(made * 1000)}
                yield signal, {"stream": signal.stream, **times}
        previous, cursor = made, commit.cursor


def _queue(store: Store, stream: str, after: int) -> _Portions[StreamEntry]:
    start = START if after < 0 else f"{after}-{2**63}"
    return _Portions((order(entry.id), entry) for entry in past.queue(store, stream, start))


def _parse(entry: StreamEntry) -> Signal:
    try:
        return parse_signal(entry.body)
    except ValidationError:
        raise EsgError(
            f"entry {entry.id} of a result queue is no signal: `esg verify` says what is damaged"
        ) from None


def _causes(signal: Signal) -> list[EventId]:
    return [EventId(cause.source, cause.id) for cause in signal.data.causes]


def _true_at(signal: Signal, causes: dict[EventId, Accepted]) -> datetime | None:
    """Return the latest time among a signal's causes, or None if it has no causing event."""
    events = [causes[name] for name in _causes(signal) if name in causes]
    # A vendor's description of a company has a priority in place of a time.
    timed = [e.time for e in events if e.priority == ORDINARY or (e.event.time and e.time > DAY)]
    times = timed or [event.entry.arrived for event in events]
    return to_datetime(max(times)) if times else None
