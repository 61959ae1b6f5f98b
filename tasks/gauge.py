"""Records the server's load in a key that producers with few permissions can read."""

from tasks.background import Periodic
from worker.store.pressure import note_pressure
from worker.store.store import Store


class Gauge(Periodic):
    """Records the load of each universe."""

    def visit(self, store: Store) -> None:
        note_pressure(store)
