"""Finds an event that kills its process, so that the other events of its batch are not refused."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import structlog
from redis import RedisError

from worker.engine.intake import Entry
from worker.engine.state import SourceError
from worker.store.store import START, Store, order

log = structlog.get_logger()

# One crash may come from an operator or a machine. Two with no commit between suggest an event.
CRASHES_BEFORE_QUARANTINE = 2
# An event that was tried alone this often, and crashed each time, becomes a dead letter.
MAX_ATTEMPTS = 3


class Quarantine:
    """Takes a batch one event at a time, after its workers have crashed repeatedly."""

    def __init__(self, store: Store) -> None:
        self.active = False
        self._client = store.client
        # This hash counts crashes. Its field "strikes" counts the attempts at a single event.
        self._key = store.key("custody")
        crashes, until = self._client.hmget(self._key, "crashes", "until")
        self._suspicious = int(crashes or 0) >= CRASHES_BEFORE_QUARANTINE
        self._until = order(until.decode() if until else START)

    @contextmanager
    def admit(self, entries: Sequence[Entry]) -> Iterator[Sequence[Entry]]:
        """Give the entries to compute now. A crash inside the block counts as a failed attempt."""
        if self._suspicious and order(entries[0].position) > self._until:
            self._client.hset(self._key, "until", entries[-1].position)
            self._until = order(entries[-1].position)
            log.warning("quarantine", first=entries[0].position, last=entries[-1].position)
        self._suspicious = False
        self.active = order(entries[0].position) <= self._until
        if not self.active:
            yield entries
            return
        entry = entries[0]
        if self._client.hincrby(self._key, "strikes", 1) > MAX_ATTEMPTS:
            reason = (
                f"the worker process died or hung {MAX_ATTEMPTS} times while scoring this event "
                "alone; see the worker's log, then `esg dead --retry`"
            )
            yield [entry._replace(refusal=reason)]
            return
        try:
            yield [entry]
        except SourceError:
            with suppress(RedisError):
                self._client.hincrby(self._key, "strikes", -1)
            raise
        # The event was scored. If its commit fails, that is not the event's fault.
        self._client.hdel(self._key, "strikes")
