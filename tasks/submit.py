"""The `esg.submit` task, by which other Celery apps send events."""

import time
from typing import Any

import structlog
from celery.exceptions import Reject
from redis import RedisError

from messages.appending import Overloaded, encode
from messages.errors import EsgError, shorten
from messages.streams import Streams
from tasks import jobs
from tasks.application import address, app, universes
from worker.store import dead_letters, deliveries

log = structlog.get_logger()

# The wait is short, since the process that waits here may be the one that has to drain the backlog.
_WAIT_SECONDS = 0.5


@app.task(name="esg.submit", reject_on_worker_lost=True)
def submit(*arguments: Any, **options: Any) -> None:
    """Add an event, or a list of them, to a universe's log. Invalid ones are refused there."""
    try:
        try:
            streams, events = _read_call(*arguments, **options)
        except (TypeError, EsgError) as error:
            _refuse({"args": arguments, "kwargs": options}, error)
        else:
            _append(streams, events)
    except (Overloaded, RedisError) as error:
        if isinstance(error, RedisError):
            time.sleep(_WAIT_SECONDS)
        cause = address.explain(error)
        log.warning("submit_deferred", error=cause)
        raise Reject(cause, requeue=True) from None


def _read_call(events: Any, universe: Any = "default") -> tuple[Streams, list[Any]]:
    """Check the arguments. The default universe is fixed, since any worker may take this task."""
    if not isinstance(universe, str):
        raise EsgError(f"{shorten(universe)} cannot name a universe")
    return Streams(universe), events if isinstance(events, list) else [events]


def _append(streams: Streams, events: list[Any]) -> None:
    store = jobs.store(streams.universe)
    # All or none are added, so that a call that goes back on the queue has added nothing.
    caller = str(submit.request.origin or "").encode(errors="replace").decode()
    deliveries.send_batch(store, list(map(encode, events)), "submit", caller, _WAIT_SECONDS)
    log.info("submitted", universe=streams.universe, events=len(events))
    if streams.universe not in universes and not store.position().commits:
        log.warning("universe_unserved", universe=streams.universe)


def _refuse(call: dict[str, Any], error: Exception) -> None:
    """Keep the whole call as the letter, so that retrying it cannot feed the wrong universe."""
    cause = str(error).removeprefix(f"{_read_call.__name__}() ")
    reason = f"expected esg.submit(events, universe): {cause}"
    dead_letters.add(jobs.store(universes[0]), encode(call), reason)
    log.warning("dead_letter", universe=universes[0], reason=reason)
