"""Notes the server's load where producers that may only add events can read it."""

from tasks.background import Periodic
from worker.store.pressure import note_pressure
from worker.store.store import Store


class Gauge(Periodic):
    """Records the load of each universe."""

    def visit(self, store: Store) -> None:
        note_pressure(store)
