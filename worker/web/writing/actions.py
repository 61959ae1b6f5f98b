"""Carries out each write once, however often its form arrives, and keeps its outcome."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import structlog

from worker.deliveries.impact import Impact

_OUTCOMES_KEPT = 100


class ActionOutcome(NamedTuple):
    """What a write did, for the page that follows it."""

    title: str
    lines: Sequence[str] = ()
    problems: Sequence[str] = ()
    notes: Sequence[str] = ()
    impact: Impact | None = None
    # Where the user may want to go next.
    delivery: str | None = None
    company: str | None = None
    back: str = "deliveries"


class Actions:
    """Remembers this server's writes. Memory is enough, since a restart makes all forms invalid."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._done: set[str] = set()
        self._outcomes: dict[str, ActionOutcome] = {}

    def once(self, key: str, user: str, act: Callable[[], ActionOutcome]) -> None:
        """Run `act` once for each key. A repeated call waits, and shares the first outcome.

        An action that raises an error can be tried again.
        """
        with self._lock:
            if key in self._done:
                return
            outcome = self._outcomes[key] = act()
            self._done.add(key)
            if len(self._outcomes) > _OUTCOMES_KEPT:
                del self._outcomes[next(iter(self._outcomes))]
        structlog.get_logger().info("console_write", user=user, outcome=outcome.title)

    def outcome(self, key: str) -> ActionOutcome | None:
        return self._outcomes.get(key)
