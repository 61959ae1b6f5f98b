"""The tasks that drain a universe, upgrade it, send its daily tick and archive its old entries."""

import mmap
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import Any

import structlog
from redis import RedisError

from messages.errors import EsgError
from tasks.application import address, all_queues, app, drain_queue, settings, upgrade_queue
from worker.audit import rebuild
from worker.methodologies.graph import GRAPH
from worker.processing.clock import send_tick
from worker.processing.drain import Drainer
from worker.store import retention
from worker.store.lease import WAKE_MS, Lease
from worker.store.store import Store

log = structlog.get_logger()

# An upgrade replays the whole log, so a failed upgrade is not tried again at once.
_UPGRADE_RETRY_MS = 30_000

# One byte that the forked pool shares with its parent, which sets it when asked to stop.
stopping = mmap.mmap(-1, 1)

# The client connects on first use, and redis-py opens new connections after a fork.
_client = address.connect()


@cache
def store(universe: str) -> Store:
    """The store of a universe. All stores in this process share one client."""
    return Store(_client, universe, settings.archive_root)


@cache
def _drainer(universe: str) -> Drainer:
    return Drainer(store(universe), GRAPH)


def send(task: Any, universe: str) -> None:
    """Send a task to the workers that serve a universe. Losing or repeating it is harmless."""
    task.apply_async([universe], queue=drain_queue(universe), retry=False)


def ask_for_upgrade(universe: str) -> None:
    """Send `esg.upgrade`, unless it is waiting or under way."""
    target = store(universe)
    if target.exists(target.key("upgrade"), upgrade_queue(universe)):
        return
    if target.set_marker(target.key("upgrade:asked"), WAKE_MS):
        upgrade.apply_async([universe], queue=upgrade_queue(universe), retry=False)


def _others_waiting(universe: str) -> bool:
    # Redis drops an empty list, so a queue that exists holds a message.
    return bool(stopping[0] or store(universe).exists(*all_queues))


# The time limit ends an event that hangs. Quarantine then counts that as a crash.
@app.task(name="esg.drain", bind=True, time_limit=300)
def drain(self: Any, universe: str) -> None:
    """Process a universe's waiting events."""
    structlog.contextvars.bind_contextvars(universe=universe)
    _drainer(universe).drain(self.request.id, lambda: _others_waiting(universe))


# This task has no time limit, since it replays the whole log.
@app.task(name="esg.upgrade")
def upgrade(universe: str) -> None:
    """Rebuild the rows that an earlier release stored. No signal goes out."""
    structlog.contextvars.bind_contextvars(universe=universe)
    target = store(universe)
    lease = Lease(target, "upgrade")
    try:
        if target.version().outdated and lease.try_acquire():
            log.info("upgrading", **target.version()._asdict())
            log.info("upgraded", corrections_waiting=rebuild.upgrade(target))
    except (RedisError, EsgError) as error:
        log.error("upgrade_failed", error=address.explain(error))
        with suppress(RedisError):
            target.clear_marker(target.key("upgrade:asked"))
            target.set_marker(target.key("upgrade:asked"), _UPGRADE_RETRY_MS)
    finally:
        lease.release()


@app.task(name="esg.tick")
def tick(universe: str) -> None:
    """Send today's clock tick, if the universe has not had it."""
    structlog.contextvars.bind_contextvars(universe=universe)
    send_tick(store(universe), datetime.now(UTC))


@app.task(name="esg.retain", time_limit=300)
def retain(universe: str) -> None:
    """Move old entries to the archive for a minute, and send this task again if any moved."""
    structlog.contextvars.bind_contextvars(universe=universe)
    if moved := retention.retain(store(universe), settings.retain_days, seconds=60):
        log.info("archived", entries=moved)
        retain.apply_async([universe], queue=drain_queue(universe))
