"""Records the server's load in a hash, so that producers need neither INFO nor the log."""

from contextlib import suppress

from redis import ResponseError

from messages.appending import MAX_MEMORY_PERCENT, PRESSURE, memory_percent
from worker.store.store import Store


def note_pressure(store: Store) -> None:
    """Record the load, but only if it has changed, so that an idle worker writes nothing."""
    store.position()  # This refuses a newer format before anything is written.
    key = store.key(PRESSURE)
    pipeline = store.client.pipeline()
    pipeline.hmget(key, "memory_percent", "trimmed")
    pipeline.hmget(store.key("meta"), "entries", "cursor")
    pipeline.xinfo_stream(store.streams.events)
    noted, (processed, cursor), log = pipeline.execute(raise_on_error=False)
    trimmed = 0
    if isinstance(log, dict):
        # With nothing waiting the count is exact, even if someone deleted unread entries.
        idle = log["last-generated-id"] == cursor
        trimmed = (int(processed or 0) if idle else log["entries-added"]) - log["length"]
    percent = 0
    with suppress(ResponseError):  # Some hosts do not allow INFO.
        percent = memory_percent(store.client.info("memory"))
    load = {"memory_percent": percent if percent >= MAX_MEMORY_PERCENT else 0, "trimmed": trimmed}
    if list(load.values()) != [int(value or 0) for value in noted]:
        store.client.hset(key, mapping=load)
