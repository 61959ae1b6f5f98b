"""Adds events to a universe's log, and waits for the workers to reach them."""

import time
from collections.abc import Iterable, Mapping, Sequence

from messages.appending import Appender
from messages.errors import EsgError
from worker.store.store import Store, order

_TIMEOUT_SECONDS = 60


def append(store: Store, events: Iterable[bytes | str]) -> list[str]:
    """Add events in order, and return their entry ids once the server has stored them.

    Under back-pressure it waits, and raises Overloaded after a minute without room.
    """
    return Appender(store.client, store.streams).append(events, _TIMEOUT_SECONDS)


def append_whole(store: Store, events: Sequence[bytes | str], timeout: float) -> list[str]:
    """Add all of the events, or raise Overloaded and add none if no room comes in time."""
    appender = Appender(store.client, store.streams)
    appender.wait_for_room(timeout)
    return appender.add(events)


def wait_for_new(cursors: Mapping[Store, str], seconds: float) -> None:
    """Wait until one of these logs, which share a server, has an entry after its cursor."""
    after = {store.streams.events: cursor for store, cursor in cursors.items()}
    next(iter(cursors)).client.xread(after, count=1, block=round(seconds * 1000))


def wait_for(store: Store, position: str, patience: float) -> None:
    """Return once an entry is processed. Give up after `patience` seconds without progress."""
    cursor, progressed = None, time.monotonic()
    while order(now := store.position().cursor) < order(position):
        if now != cursor:
            cursor, progressed = now, time.monotonic()
        elif time.monotonic() - progressed > patience:
            raise EsgError(
                f"the events are stored, but no worker has applied any for {patience:g} s. Is "
                f"`esg up` running, with {store.universe} in ESG_UNIVERSES? `esg status` says more"
            )
        time.sleep(0.01)
