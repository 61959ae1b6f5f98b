"""Keeps the indexes for `esg history` and `--as-of` up to date, outside the commits."""

from tasks.background import Periodic
from worker.engine.batch import BATCH_SIZE
from worker.store import health, lookup, signal_index
from worker.store.store import Store

# By universe: the last commit whose signals this worker has indexed.
_indexed: dict[str, str] = {}


class Indexer(Periodic):
    """Indexes each universe's new signals, unless a backlog needs the server's time.

    Without an index, readers only take longer.
    """

    def visit(self, store: Store) -> None:
        head = store.require_current().head
        if (
            head != _indexed.get(store.universe, "")
            and health.backlog(store)["backlog"] < BATCH_SIZE
            and signal_index.extend(store, seconds=5)
        ):
            _indexed[store.universe] = head
            lookup.list_blocks(store)
