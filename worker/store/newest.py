"""Reads the newest entry of a universe's event log, and of its record of commits."""

from msgspec import json

from worker.store.store import Store, arrival


def event_arrival(store: Store) -> int | None:
    """When the newest event arrived, in microseconds. None if the log in Redis is empty."""
    for entry_id, _ in store.client.xrevrange(store.streams.events, count=1):
        return arrival(entry_id.decode())
    return None


def recomputed(store: Store) -> dict[str, int]:
    """How many rows of each kind the newest commit recomputed."""
    [(_, fields)] = store.client.xrevrange(store.key("commits"), count=1)
    return dict(json.decode(fields[b"commit"])["recomputed"])
