"""Says when the entries of the event log arrived.

An entry's id usually says so. But a producer may choose its own id, and the server then numbers all
later entries from there. So a worker checks each batch against the server's clock. If an id cannot
be right, the commit records the bounds that the worker put on it, and a replay uses them again.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from worker.engine.intake import Entry
from worker.store.archive import first_id
from worker.store.commit_log import ArrivalBounds, commits, parse
from worker.store.lookup import Lookup
from worker.store.store import START, Order, Store, arrival, millisecond, order, to_entry

# Fields of `meta`: when the log last had nothing after the cursor, the arrival of the last entry
# that was bounded, and how many entries had a wrong id.
CAUGHT_UP, BOUNDED, WRONG_IDS = "caught_up_ms", "bounded_ms", "wrong_ids"

# The clocks of a primary and its replica may differ by this much.
SLACK_MS = 60_000
_FIRST_WAIT_MS = 30 * 86_400_000  # How long a new log may wait for its first worker.
_YEAR_2020_MS = 1_577_836_800_000
# After an id as high as this one, the server may run out of ids.
_NO_ROOM: Order = (2**64 - 1, 2**63)


class LogReading(NamedTuple):
    """Entries that were read together, with their true arrival."""

    entries: Sequence[Entry]
    # The limits on the arrival times, or None if every entry's id can be right.
    bounds: ArrivalBounds | None = None
    # The time at which the entries were read, if they reached the end of the log.
    caught_up: int | None = None

    def cut_to(self, entries: Sequence[Entry]) -> "LogReading":
        """A copy of this reading that has only `entries`, which must be its first entries."""
        whole = len(entries) == len(self.entries)
        return LogReading(entries, self.bounds, self.caught_up if whole else None)


class ArrivalClock:
    """Gives arrival times to the entries after the last commit. The times never decrease."""

    def __init__(self, store: Store) -> None:
        self._store = store
        pipeline = store.client.pipeline().hmget(store.key("meta"), CAUGHT_UP, BOUNDED)
        (caught_up, bounded), last = pipeline.xrevrange(store.key("commits"), count=1).execute()
        # The newest time that the server's clock has shown. It may have been set back since.
        self.newest = millisecond(first_id(last)) if last else 0
        self._earliest = int(bounded or 0)
        # No waiting entry can have arrived before this.
        if caught_up:
            self.floor = int(caught_up) - SLACK_MS
        else:
            self.floor = _YEAR_2020_MS if last else store.now() - _FIRST_WAIT_MS

    def read(self, after: str, count: int, wait: float = 0) -> LogReading:
        """The next entries of the log, waiting up to `wait` seconds for the first."""
        entries, now = self._store.read_timed(after, count, wait)
        whole = len(entries) < count
        if entries and order(entries[-1].position) >= _NO_ROOM:
            entries, whole = [one for one in entries if order(one.position) < _NO_ROOM], False
            if not entries:
                keys = [self._store.streams.events, self._store.key("meta")]
                moved = self._store.run("renumber", keys, ["{}-{}".format(*_NO_ROOM), after])
                return self.read(after, count) if moved else LogReading([])
        if not entries:
            return LogReading([])
        if bounds := self._bounds(entries[0], entries[-1], now):
            entries = list(map(bounds.apply, entries))
        return LogReading(entries, bounds, now if whole else None)

    def dated(self, entry: Entry, now: int) -> Entry:
        """Give an unprocessed entry the arrival time that a worker would give it now."""
        bounds = self._bounds(entry, entry, now)
        return bounds.apply(entry) if bounds else entry

    def _bounds(self, first: Entry, last: Entry, now: int) -> ArrivalBounds | None:
        """The bounds for the entries from `first` to `last`, or None if their ids can be right."""
        self.newest = max(self.newest, now)
        if first.arrived < self.floor * 1000:
            return ArrivalBounds(self.newest, self.newest)
        if first.arrived < self._earliest * 1000 or last.arrived > self.newest * 1000:
            return ArrivalBounds(self._earliest, self.newest)
        return None

    def passed(self, entry: Entry) -> None:
        """Note the last entry of a batch that is being committed."""
        self._earliest = entry.arrived // 1000


def wrong_ids(entries: Sequence[Entry]) -> int:
    """Count the entries whose id is far from their arrival."""
    return sum(abs(one.arrived - arrival(one.position)) > SLACK_MS * 1000 for one in entries)


def _ids_are_times(store: Store, cursor: str) -> bool:
    """Whether the ids of all processed entries can be trusted as arrival times."""
    [bounded] = store.fetch("meta", [BOUNDED])
    return not bounded and millisecond(cursor) <= store.now()


def entries(store: Store, after: str = START, until: str = "+") -> Iterator[Entry]:
    """Yield the log's entries with arrival times. Unprocessed entries are dated as by a worker."""
    clock, cursor = ArrivalClock(store), store.position().cursor
    now, processed = store.now(), order(cursor)
    believed = order(after) >= processed or _ids_are_times(store, cursor)
    later = iter(()) if believed else commits(store)
    commit = next(later, None)
    for stored in store.scan(store.streams.events, after, until):
        entry = to_entry(*stored)
        if order(entry.position) > processed:
            entry = clock.dated(entry, now)
            clock.passed(entry)
        else:
            while commit and not commit.covers(entry.position):
                commit = next(later, None)
            entry = commit.dated(entry) if commit else entry
        yield entry


def arrival_of(store: Store, position: str) -> int:
    """When one entry of the log arrived, in microseconds. It is never after the entry's commit."""
    cursor, entry = store.position().cursor, Entry(position, b"", arrival(position))
    if order(position) > order(cursor):
        return ArrivalClock(store).dated(entry, store.now()).arrived
    if position == START or _ids_are_times(store, cursor):
        return entry.arrived
    lookup, last = Lookup(store), millisecond(store.newest_id(store.key("commits")))

    def taken_by(time: int) -> bool:
        return any(parse(one).covers(position) for one in lookup.newest("commits", 1, str(time)))

    # The first millisecond by which a commit had taken the entry.
    made = bisect_left(range(last), True, key=taken_by)
    later = commits(store, f"{max(0, made - 1)}-{2**63}")
    commit = next((one for one in later if one.covers(position)), None)
    return min((commit.dated(entry) if commit else entry).arrived, made * 1000)
