"""The `esg.submit` task, by which other Celery apps send events."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import structlog
from celery.exceptions import Reject
from redis import RedisError

from messages.appending import Overloaded, encode
from messages.consuming import will_pass
from messages.errors import EsgError, shorten
from tasks import jobs
from tasks.application import address, app, universes
from tasks.refusal import Refusal
from worker.store import deliveries, refusals
from worker.store.store import Store

log = structlog.get_logger()

# The wait is short, since the process that waits here may be the one that has to drain the backlog.
_WAIT_SECONDS = 0.5


@app.task(name="esg.submit", reject_on_worker_lost=True)
def submit(*arguments: Any, **options: Any) -> None:
    """Add an event, or a list of them, to a universe's log. Invalid ones are refused there."""
    try:
        store, events = _read_call(*arguments, **options)
    except (TypeError, EsgError) as error:
        cause = str(error).removeprefix(f"{_read_call.__name__}() ")
        return _refuse(arguments, options, f"expected esg.submit(events, universe): {cause}")
    try:
        _append(store, events)
    except Overloaded as error:
        _defer(str(error))
    except Exception as error:  # Celery would acknowledge the call, and its events would be lost.
        cause = address.explain(error) or type(error).__name__
        if isinstance(error, RedisError) and will_pass(error):
            time.sleep(_WAIT_SECONDS)
            _defer(cause)
        _refuse(arguments, options, f"esg.submit could not store its events: {cause}")


def refusal(task_id: str, args: Sequence[Any], kwargs: Mapping[str, Any], reason: str) -> Refusal:
    """Make a dead letter of the whole call, so that a retry cannot reach the wrong universe."""
    return Refusal(universes[0], task_id, encode({"args": args, "kwargs": kwargs}), reason)


def _read_call(events: Any, universe: Any = "default") -> tuple[Store, list[Any]]:
    """Check the arguments. The default universe is fixed, since any worker may take this task."""
    if not isinstance(universe, str):
        raise EsgError(f"{shorten(universe)} cannot name a universe")
    return jobs.store(universe), events if isinstance(events, list) else [events]


def _append(store: Store, events: list[Any]) -> None:
    # All or none are added, so that a call that goes back on the queue has added nothing.
    caller = str(submit.request.origin or "").encode(errors="replace").decode()
    deliveries.send_batch(store, list(map(encode, events)), "submit", caller, _WAIT_SECONDS)
    log.info("submitted", universe=store.universe, events=len(events))
    with suppress(RedisError, EsgError):  # The events are stored, so the call has not failed.
        if store.universe not in universes and not store.position().commits:
            log.warning("universe_unserved", universe=store.universe)


def _refuse(args: Sequence[Any], kwargs: Mapping[str, Any], reason: str) -> None:
    if not refusal(submit.request.id, args, kwargs, reason).write():
        time.sleep(_WAIT_SECONDS)
        _defer("the server cannot take the call's dead letter now")


def _defer(cause: str) -> NoReturn:
    """Put the call back on the queue, where it waits for as long as the fault lasts."""
    log.warning("submit_deferred", error=cause)
    with suppress(RedisError):  # A deferred call must not be counted as a crash.
        refusals.forget_returns(jobs.store(universes[0]), submit.request.id)
    raise Reject(cause, requeue=True) from None
