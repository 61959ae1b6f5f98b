"""Moves old entries from Redis to the archive. Nothing is trimmed that a file does not hold."""

import time
from collections import Counter
from contextlib import suppress

from msgspec import json
from redis import ResponseError

from messages.signals import SIGNAL_TYPES
from worker.store import lookup, signal_index
from worker.store.archive import StreamEntry
from worker.store.store import START, Order, Store, order

# A segment is small enough that neither reading nor trimming it holds the server up.
SEGMENT_ENTRIES = 20_000
SEGMENT_BYTES = 64_000_000


def retain(store: Store, days: float, seconds: float | None = None) -> Counter[str]:
    """Archive what is older than `days`, for `seconds` at most. Count the entries by stream."""
    cursor = store.position().cursor
    cutoff = (max(0, int(store.now() - days * 86_400_000) + 1), 0)
    moved: Counter[str] = Counter()
    # The indexes only save time, so a full server that refuses them must not stop the trimming.
    with suppress(ResponseError):
        signal_index.extend(store, seconds, every_signal=True)
    deadline = None if seconds is None else time.monotonic() + seconds
    for name in (
        "events",
        "commits",
        "deliveries",
        *(f"signals:{stream}" for stream in SIGNAL_TYPES),
    ):
        if not store.exists(store.key(name)):
            continue
        limit = min([cutoff, *_still_needed(store, name)])
        if name == "events":
            limit = min(limit, order(cursor))
        while deadline is None or time.monotonic() < deadline:
            if not (count := _archive_segment(store, name, limit)):
                break
            moved[name] += count
    with suppress(ResponseError):
        lookup.list_blocks(store)
    return moved


def _still_needed(store: Store, name: str) -> list[Order]:
    """The newest entry, and the oldest that each consumer group has not acknowledged."""
    key = store.key(name)
    needed = [order(entry_id.decode()) for entry_id, _ in store.newest(key)]
    for group in store.client.xinfo_groups(key):
        if group["pending"] and (oldest := store.client.xpending(key, group["name"])["min"]):
            needed.append(order(oldest.decode()))
        milliseconds, sequence = order(group["last-delivered-id"].decode())
        needed.append((milliseconds, sequence + 1))
    return needed


def _archive_segment(store: Store, name: str, limit: Order) -> int:
    before = (store.client.hget(store.key("archived"), name) or START.encode()).decode()
    entries: list[StreamEntry] = []
    size = 0
    for entry in store.scan(store.key(name), before):
        if order(entry[0].decode()) >= limit:
            break
        entries.append(entry)
        size += sum(map(len, entry[1].values()))
        if len(entries) == SEGMENT_ENTRIES or size > SEGMENT_BYTES:
            break
    if not entries:
        return 0
    segment = store.archive.write(name, entries)
    milliseconds, sequence = order(segment.last)
    keys = [store.key(name), store.key("archived"), store.key("segments")]
    arguments = [name, before, segment.last, f"{milliseconds}-{sequence + 1}"]
    # If the trim is refused, the file stays: another worker may be about to list the same file.
    trimmed = store.run("trim", keys, [*arguments, segment.file_name, json.encode(segment)])
    return len(entries) if trimmed else 0
