"""Decides how long a drain keeps its pool process before other work may use it."""

import time
from collections.abc import Callable
from typing import NamedTuple

from worker.engine.batch import BATCH_SIZE
from worker.store.lease import WriterLease


class Pace(NamedTuple):
    """The time limits of a drain, in seconds, and the size of its batches."""

    check_every: float = 0.2  # How often a drain checks whether other work is waiting.
    linger: float = 2.0  # How long a drain waits when idle, as a new drain costs more than waiting.
    longest: float = 60.0
    batch_size: int = BATCH_SIZE

    @property
    def wait(self) -> float:
        """How long one blocking read may take."""
        return min(self.check_every, self.linger)


class TimeSlice:
    """Decides when a drain ends, so that its pool process can do other work."""

    def __init__(self, pace: Pace, lease: WriterLease, others_waiting: Callable[[], bool]) -> None:
        self._pace = pace
        self._lease = lease
        self._others_waiting = others_waiting
        self._started = self._busy = self._checked = time.monotonic()

    def over(self, *, idle: bool) -> bool:
        now, pace = time.monotonic(), self._pace
        if not idle:
            self._busy = now
        if self._lease.lost or now - self._started >= pace.longest:
            return True
        if idle and now - self._busy >= pace.linger:
            return True
        if now - self._checked < pace.check_every:
            return False
        self._checked = now
        return self._others_waiting() or self._lease.wanted()
