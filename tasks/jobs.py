"""The tasks that drain a universe, send its daily tick and archive its old entries."""

import mmap
from datetime import UTC, datetime
from functools import cache
from typing import Any

import structlog

from tasks.application import address, app, drain_queue, queues, settings
from worker.methodologies.graph import GRAPH
from worker.processing.clock import send_tick
from worker.processing.drain import Drainer
from worker.store import retention
from worker.store.store import Store

# One byte that the forked pool shares with its parent, which sets it when asked to stop.
stopping = mmap.mmap(-1, 1)

# It connects on first use, and redis-py opens new connections after a fork.
_client = address.connect()


@cache
def store(universe: str) -> Store:
    return Store(_client, universe, settings.archive_root)


@cache
def _drainer(universe: str) -> Drainer:
    return Drainer(store(universe), GRAPH)


def wake(universe: str) -> None:
    """Say that a universe has work. Losing or repeating this message is harmless."""
    drain.apply_async([universe], queue=drain_queue(universe), retry=False)


def _others_waiting(universe: str) -> bool:
    # Redis drops an empty list, so a queue that exists holds a message.
    return bool(stopping[0] or store(universe).exists(*queues))


# The limit ends an event that hangs, which quarantine then treats as it does a crash.
@app.task(name="esg.drain", bind=True, time_limit=300)
def drain(self: Any, universe: str) -> None:
    """Process a universe's waiting events."""
    structlog.contextvars.bind_contextvars(universe=universe)
    _drainer(universe).drain(self.request.id, lambda: _others_waiting(universe))


@app.task(name="esg.tick")
def tick(universe: str) -> None:
    """Send today's clock tick, if the universe has not had it."""
    structlog.contextvars.bind_contextvars(universe=universe)
    send_tick(store(universe), datetime.now(UTC))


@app.task(name="esg.retain", time_limit=300)
def retain(universe: str) -> None:
    """Move old entries to the archive, a minute's worth at a time."""
    structlog.contextvars.bind_contextvars(universe=universe)
    if moved := retention.retain(store(universe), settings.retain_days, seconds=60):
        structlog.get_logger().info("archived", entries=moved)
        retain.apply_async([universe], queue=drain_queue(universe))
