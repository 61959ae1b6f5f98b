"""How long a drain keeps its pool process before other work gets a turn."""

import time
from collections.abc import Callable
from typing import NamedTuple

from worker.engine.batch import BATCH_SIZE
from worker.store.lease import WriterLease


class Pace(NamedTuple):
    """Times are in seconds."""

    turn: float = 0.2  # between two looks at whether other work is waiting
    linger: float = 2.0  # idle, since waking costs more than waiting
    longest: float = 60.0
    batch_size: int = BATCH_SIZE

    @property
    def wait(self) -> float:
        """For one blocking read."""
        return min(self.turn, self.linger)


class Turn:
    """Decides when a drain gives its process back."""

    def __init__(self, pace: Pace, lease: WriterLease, others_waiting: Callable[[], bool]) -> None:
        self._pace = pace
        self._lease = lease
        self._others_waiting = others_waiting
        self._started = self._busy = self._looked = time.monotonic()

    def over(self, *, idle: bool) -> bool:
        now, pace = time.monotonic(), self._pace
        if not idle:
            self._busy = now
        if self._lease.lost or now - self._started >= pace.longest:
            return True
        if idle and now - self._busy >= pace.linger:
            return True
        if now - self._looked < pace.turn:
            return False
        self._looked = now
        return self._others_waiting() or self._lease.wanted()
