"""Takes the waiting alerts and notices, sends them as one message, and then acknowledges them."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time, timedelta
from typing import Literal

import structlog
from redis import RedisError

from messages.consuming import Pauses
from messages.errors import EsgError, unknown
from messages.signals import NEWS, Signal, parse_signal
from worker.engine.state import SourceError
from worker.formulas.moments import to_datetime, to_micros
from worker.methodologies.portfolios.rules.books import HOLDINGS
from worker.reports.desk.portfolio import company_weights
from worker.reports.desk.reading import Reader
from worker.reports.notify.channels import Channels
from worker.reports.notify.digest import compose
from worker.store.lease import Lease
from worker.store.store import Store, arrival
from worker.store.subscription import Subscription

log = structlog.get_logger()

# More signals than this make several messages.
_MOST = 500
_POLL_SECONDS = 1.0
_DIGEST_POLL_SECONDS = 20.0


@dataclass(frozen=True)
class NotifyPlan:
    """The options of `esg notify`: which signals to send, and when."""

    group: str
    start: Literal["new", "beginning"]
    portfolio: str | None
    # The time of the daily digest, with its UTC offset. None sends at once.
    daily: time | None


class Sender:
    """Sends signals at least once. They come twice if the process dies just after sending."""

    def __init__(
        self, store: Store, plan: NotifyPlan, channels: Channels, stop: threading.Event
    ) -> None:
        self._store, self._plan, self._channels, self._stop = store, plan, channels, stop
        self._subscription = Subscription(store, NEWS, plan.group, plan.start)
        self._lease = self._new_lease()

    def run(self, *, follow: bool) -> None:
        """Send the signals that are due. With `follow`, continue through outages until stopped."""
        self._held(Reader(self._store))  # a misspelt portfolio is refused before a group is made
        pauses = Pauses(self._stop)
        try:
            while not self._stop.is_set():
                try:
                    more = self._send_next(pauses if follow else None)
                except (RedisError, SourceError) as error:
                    if not follow:
                        raise
                    log.error("notify_failed", error=str(error))
                    pauses.wait()
                    continue
                pauses.reset()
                if not more:
                    if not follow:
                        return
                    self._stop.wait(_DIGEST_POLL_SECONDS if self._plan.daily else _POLL_SECONDS)
        finally:
            self._lease.release()

    def _send_next(self, pauses: Pauses | None) -> bool:
        """Send one message, and say whether more may be waiting."""
        if self._lease.lost:
            self._lease = self._new_lease()
        if not self._lease.try_acquire():
            if not pauses:
                raise EsgError(f"another `esg notify` is running for the group {self._plan.group}")
            return False
        self._subscription.join()
        due = self._subscription.waiting(_MOST)
        if self._plan.daily:
            cutoff = last_digest(self._plan.daily, self._store.now() * 1000)
            due = [one for one in due if arrival(one.position) <= cutoff]
        signals = [parse_signal(one.body) for one in due if one.body]
        if len(signals) < len(due):
            log.error("notify_failed", error="signals were deleted from a queue before being sent")
        if signals and not self._deliver(signals, pauses):
            return False
        self._subscription.acknowledge(due)
        return len(due) == _MOST

    def _deliver(self, signals: Sequence[Signal], pauses: Pauses | None) -> bool:
        """Try until every service has the message, or the process is told to stop."""
        state = Reader(self._store)
        if (held := self._held(state)) is not None:
            signals = [one for one in signals if one.subject in held]
        if not signals:
            return True
        names = state.names({one.subject for one in signals})
        message = compose(signals, names, self._plan.portfolio or self._store.universe)
        remaining = list(self._channels.services)
        while remaining := self._channels.send(message, remaining):
            problem = f"{', '.join(remaining)} did not take the message. The signals are kept"
            if not pauses:
                raise EsgError(problem)
            log.error("notify_failed", error=problem)
            pauses.wait()
            if self._stop.is_set() or self._lease.lost:
                return False
        log.info("notified", signals=len(signals))
        return True

    def _held(self, state: Reader) -> set[str] | None:
        """The portfolio's companies and their peer groups. None if there is no portfolio."""
        if (name := self._plan.portfolio) is None:
            return None
        if not (book := state.get(HOLDINGS, name)):
            raise EsgError(unknown("portfolio", name, sorted(state.all(HOLDINGS))))
        held = company_weights(state, book.value)
        return {*held, *state.peer_groups(held)}

    def _new_lease(self) -> Lease:
        return Lease(self._store, f"notify:{self._plan.group}")


def last_digest(daily: time, now: int) -> int:
    """The latest moment up to `now` at which the daily digest was due."""
    local = to_datetime(now).astimezone(daily.tzinfo)
    due = local.replace(hour=daily.hour, minute=daily.minute, second=daily.second, microsecond=0)
    return to_micros(due if due <= local else due - timedelta(days=1))
