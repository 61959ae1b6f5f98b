"""Starts each universe's daily work from the workers, so that nobody has to run beat."""

import time
from contextlib import suppress
from datetime import UTC, datetime

from messages.appending import Overloaded
from tasks import jobs
from tasks.application import settings
from worker.processing.clock import send_tick
from worker.store.store import Store

_LOOK_SECONDS = 5
# If the worker that claimed the tick fails to send it, another tries after this time.
_TICK_AGAIN_MS = 60_000
_DAY_MS = 86_400_000


class Schedule:
    """Sends the day's tick and starts its archiving. Markers let only one worker do each."""

    def __init__(self) -> None:
        self._next_look: dict[str, float] = {}

    def run_due(self, store: Store) -> None:
        """Start any daily work that is due. This is quick enough to call before every wake-up."""
        universe = store.universe
        if not settings.schedule or time.monotonic() < self._next_look.get(universe, 0):
            return
        # A universe without events is left empty, so that a backup can be restored into it.
        if not store.exists(store.streams.events):
            return
        self._next_look[universe] = time.monotonic() + _LOOK_SECONDS
        now = datetime.now(UTC)
        if store.set_marker(store.key(f"wake:tick:{now.date()}"), _TICK_AGAIN_MS):
            with suppress(Overloaded):
                send_tick(store, now)
        if settings.archive_root and store.set_marker(
            store.key(f"wake:retain:{now.date()}"), _DAY_MS
        ):
            jobs.send(jobs.retain, universe)
