"""A thread that lives as long as its worker."""

import threading
from typing import Any

from celery import bootsteps


class Background(bootsteps.StartStopStep):
    """Calls `loop` in the worker's main process, so that a busy pool does not hold it up."""

    # Forking after a thread has started could copy a lock that it holds.
    requires = ("celery.worker.components:Pool",)

    def __init__(self, worker: Any, **options: Any) -> None:
        super().__init__(worker, **options)
        self.done = threading.Event()

    def start(self, worker: Any) -> None:
        threading.Thread(target=self.loop, name=type(self).__name__, daemon=True).start()

    def close(self, worker: Any) -> None:
        self.done.set()

    stop = terminate = close

    def loop(self) -> None:
        """Do the thread's work until `done` is set."""
        raise NotImplementedError
