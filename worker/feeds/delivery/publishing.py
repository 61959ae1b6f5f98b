"""Sends files to a universe's log."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from worker.feeds.delivery.feed import Feed, Progress
from worker.feeds.options import Options
from worker.feeds.rows import Problem, Row
from worker.store import event_log
from worker.store.lease import Lease
from worker.store.store import Store


class Stored(NamedTuple):
    """Events that the server has, with their entries in the log."""

    rows: list[Row]
    positions: list[str]


class Publisher:
    """Sends files. From its first table until it is closed, no other publisher sends tables."""

    def __init__(self, store: Store, note: Callable[[Problem], None], progress: Progress) -> None:
        self._store = store
        # Two files read at once could each make the same company anew.
        self._turn = Lease(store, "files:turn")
        self.feed = Feed(
            store, note, progress, lambda: self._turn.acquire(lambda: progress("waiting", 0, 0))
        )

    def send(
        self, name: str, options: Options, label: str | None = None
    ) -> Iterator[Stored | Problem]:
        for item in self.feed.chunks(name, options, label):
            if isinstance(item, Problem):
                yield item
            elif item:
                self._turn.check()
                yield Stored(item, event_log.append(self._store, (row.event for row in item)))

    def close(self) -> None:
        self._turn.release()
