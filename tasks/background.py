"""Threads that live as long as their worker."""

import threading
from contextlib import suppress
from typing import Any

from celery import bootsteps
from redis import RedisError

from messages.errors import EsgError
from tasks import jobs
from tasks.application import universes
from worker.store.store import Store

_EVERY_SECONDS = 1.0


class Background(bootsteps.StartStopStep):
    """Calls `loop` in the worker's main process, so that a busy pool does not hold it up."""

    # The pool starts first, because a later fork could copy a lock that the thread holds.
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


class Periodic(Background):
    """Calls `visit` with each universe's store once a second."""

    def loop(self) -> None:
        while not self.done.wait(_EVERY_SECONDS):
            for store in map(jobs.store, universes):
                with suppress(RedisError, EsgError):  # The watcher reports the same faults.
                    self.visit(store)

    def visit(self, store: Store) -> None:
        raise NotImplementedError
