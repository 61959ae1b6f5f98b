"""Keeps the indexes for `esg history` and `--as-of` up to date, outside the commits."""

from contextlib import suppress

from redis import RedisError

from messages.errors import EsgError
from tasks import jobs
from tasks.application import universes
from tasks.background import Background
from worker.engine.batch import BATCH_SIZE
from worker.store import health, lookup, signal_index

_EVERY_SECONDS = 1.0


class Indexer(Background):
    """Indexes each universe's new signals, unless a backlog needs the server's time."""

    def loop(self) -> None:
        indexed: dict[str, str] = {}
        while not self.done.wait(_EVERY_SECONDS):
            for store in map(jobs.store, universes):
                # The watcher reports faults. Without an index, readers only take longer.
                with suppress(RedisError, EsgError):
                    head = store.require_current().head
                    if (
                        head != indexed.get(store.universe, "")
                        and health.backlog(store)["backlog"] < BATCH_SIZE
                        and signal_index.extend(store, seconds=5)
                    ):
                        indexed[store.universe] = head
                        lookup.list_blocks(store)
