"""Wakes `drain` when an event stream grows, so that a producer needs nothing but XADD."""

import time
from typing import Any

import structlog
from redis import ResponseError

from messages.errors import EsgError
from tasks import jobs
from tasks.application import address, universes
from tasks.background import Background
from tasks.schedule import Schedule
from worker.store import event_log, health
from worker.store.lease import claim_wake
from worker.store.store import Store

log = structlog.get_logger()

_IDLE_SECONDS = 1.0
_BUSY_SECONDS = 0.05
_REPEAT_ERROR_SECONDS = 30


class Watcher(Background):
    """Sends `esg.drain` when a universe has waiting events, and again if that message is lost."""

    def __init__(self, worker: Any, **options: Any) -> None:
        super().__init__(worker, **options)
        self._logged_at: dict[str, float] = {}
        self._schedule = Schedule()

    def loop(self) -> None:
        checked = False
        while not self.done.is_set():
            try:
                if not checked:
                    self._check_server()
                    checked = True
                self._watch()
            except Exception as error:  # This thread must survive, as nothing would show its death.
                self._log_error(error)
                self.done.wait(_IDLE_SECONDS)

    def _check_server(self) -> None:
        report = health.server(jobs.store(universes[0]))
        health.require_supported(report)
        for risk in health.risks(report):
            log.warning("server_risk", detail=risk)
        log.info("watching", universes=universes, server=str(address))

    def _watch(self) -> None:
        cursors = {}
        for store in map(jobs.store, universes):
            if (cursor := self._look(store)) is not None:
                cursors[store] = cursor
        wait = _IDLE_SECONDS if len(cursors) == len(universes) else _BUSY_SECONDS
        if cursors:
            event_log.wait_for_new(cursors, wait)
        else:
            self.done.wait(wait)

    def _look(self, store: Store) -> str | None:
        """Wake a universe that has waiting events. Return its cursor if the universe is idle."""
        try:
            if store.version().outdated:
                jobs.ask_for_upgrade(store.universe)
                return None
            status, cursor = claim_wake(store)
        except (EsgError, ResponseError) as error:  # One universe must not stop the others.
            self._log_error(error, universe=store.universe)
            return None
        try:
            # This comes before the wake-up, so that a new universe's first batch has the tick.
            self._schedule.run_due(store)
        except (EsgError, ResponseError) as error:  # The events must still be drained.
            self._log_error(error, universe=store.universe)
        if status == "wake":
            jobs.send(jobs.drain, store.universe)
        return cursor if status == "idle" else None

    def _log_error(self, error: Exception, **context: str) -> None:
        """Log a fault, unless a fault of the same kind was logged a moment ago."""
        kind, now = f"{type(error).__name__} {context}", time.monotonic()
        if kind not in self._logged_at or now - self._logged_at[kind] >= _REPEAT_ERROR_SECONDS:
            self._logged_at[kind] = now
            log.error("watch_failed", error=address.explain(error), **context)
