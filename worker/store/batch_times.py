"""Measures how long batches take. It reads the list of commits, so it covers every worker."""

from worker.engine.intake import Entry
from worker.store.commit_log import parse
from worker.store.store import START, Store, arrival

# If there are more commits than this between two calls, only the newest are measured.
_MOST = 10_000


class BatchTimes:
    """Gives the time of each batch, from when it could have begun until its commit.

    It could begin once its last event had arrived and the commit before was done. So the time
    includes waking a worker, but not queueing behind other batches.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._after = START

    def take(self) -> list[float]:
        """The seconds of each batch since the last call."""
        commits = self._store.client.xrevrange(
            self._store.key("commits"), "+", f"({self._after}", count=_MOST + 1
        )[::-1]
        if len(commits) > _MOST:
            self._after = commits.pop(0)[0].decode()
        seconds = []
        for made in map(parse, commits):
            position, commit = made
            # The first commit left in Redis has no known start, unless it is the first of all.
            if commit.entries and (self._after != START or commit.number == 1):
                last = made.dated(Entry(commit.cursor, b"", arrival(commit.cursor)))
                began = max(arrival(self._after), last.arrived)
                seconds.append(max(0, arrival(position) - began) / 1e6)
            self._after = position
        return seconds
