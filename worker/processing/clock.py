"""Sends the daily tick. This is the one place where the wall clock becomes an event."""

from datetime import UTC, datetime

from messages.events import Event
from messages.gpf import ClockTicked
from worker.engine.state import State
from worker.engine.tables import ONLY
from worker.formulas.moments import to_micros
from worker.methodologies.controversies.rules.cases import AGEING
from worker.methodologies.issuers.rules.clock import CLOCK
from worker.store import event_log
from worker.store.store import Store


def send_tick(store: Store, now: datetime) -> bool:
    """Send today's tick if it is not applied yet. Its id is the date, so repeats are duplicates."""
    midnight = now.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    store.position()
    last = State(store).get(CLOCK, ONLY)
    if last and last.value >= to_micros(midnight):
        return False
    tick = Event(
        specversion="1.0",
        id=f"tick-{midnight.date()}",
        source="esg-signals/clock",
        type=ClockTicked.event_type,
        time=midnight,
        data=ClockTicked(),
    )
    event_log.append_whole(store, [tick.to_json()], 0)  # A watcher must not wait for room.
    return True


def overdue_companies(state: State, now: int) -> list[str]:
    """The companies with a case that a tick at `now` would archive, if no tick has come yet."""
    if state.get(CLOCK, ONLY):
        return []
    return sorted(
        {key.partition("\t")[0] for key, one in state.all(AGEING).items() if max(one.times) <= now}
    )
