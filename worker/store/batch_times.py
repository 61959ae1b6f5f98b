"""Measures how long batches take. It reads the list of commits, so it covers every worker."""

from worker.engine.intake import Entry
from worker.store.archive import stream_entries
from worker.store.commit_log import parse
from worker.store.store import START, Store, arrival

# If there are more commits than this between two calls, only the newest are measured.
_MOST = 10_000


class BatchTimes:
    """Gives the time of each batch, from when it could have begun until its commit.

    A batch could begin once its last event had arrived and the commit before was done. So the time
    includes waking a worker, but not queueing behind other batches.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._after = START

    def take(self) -> list[float]:
        """The seconds of each batch since the last call."""
        key = self._store.key("commits")
        reply = self._store.client.xrevrange(key, "+", f"({self._after}", count=_MOST + 1)
        entries = stream_entries(reversed(reply))
        if len(entries) > _MOST:
            self._after = entries.pop(0).id
        seconds = []
        for commit in map(parse, entries):
            record = commit.record
            # The first commit left in Redis has no known start, unless it is the first of all.
            if record.entries and (self._after != START or record.number == 1):
                last = commit.dated(Entry(record.cursor, b"", arrival(record.cursor)))
                began = max(arrival(self._after), last.arrived)
                seconds.append(max(0, arrival(commit.id) - began) / 1e6)
            self._after = commit.id
        return seconds
