"""Notes the server's load where producers that may only add events can read it."""

from contextlib import suppress

from redis import RedisError

from messages.errors import EsgError
from tasks import jobs
from tasks.application import universes
from tasks.background import Background
from worker.store.pressure import note_pressure

_EVERY_SECONDS = 1.0


class Gauge(Background):
    """Records the load of each universe once a second."""

    def loop(self) -> None:
        while not self.done.wait(_EVERY_SECONDS):
            for universe in universes:
                # The watcher reports the same faults.
                with suppress(RedisError, EsgError):
                    note_pressure(jobs.store(universe))
