"""Moves old entries from Redis to the archive. An entry is trimmed only once a file holds it."""

import time
from collections import Counter
from contextlib import suppress

from msgspec import json
from redis import ResponseError

from messages.errors import EsgError
from worker.store import lookup, signal_index
from worker.store.archive import RECORD, StreamEntry
from worker.store.commit_log import last_commit
from worker.store.store import START, Order, Store, just_after, order

# A segment is small enough that neither reading nor trimming it blocks the server for long.
SEGMENT_ENTRIES = 20_000
SEGMENT_BYTES = 64_000_000


def retain(store: Store, days: float, seconds: float | None = None) -> Counter[str]:
    """Archive entries older than `days`, and count them by stream.

    With `seconds`, indexing and archiving each stop after about that long.
    """
    cursor = store.position().cursor
    cutoff = (max(0, int(store.now() - days * 86_400_000) + 1), 0)
    moved: Counter[str] = Counter()
    files = _require_own_folder(store)
    # The indexes only save time, so neither a full server nor a lost file may stop the trimming.
    with suppress(ResponseError, EsgError):
        signal_index.extend(store, seconds, every_signal=True)
    deadline = None if seconds is None else time.monotonic() + seconds
    for name in RECORD:
        if not store.exists(store.key(name)):
            continue
        old = min(_taken_before(store, cutoff), order(cursor)) if name == "events" else cutoff
        limit = min([old, *_still_needed(store, name)])
        while deadline is None or time.monotonic() < deadline:
            if store.sizes(["segments"]) != [files]:
                files = _require_own_folder(store)
            if not (count := _archive_segment(store, name, limit, files)):
                break
            moved[name] += count
            files += 1
    with suppress(ResponseError):
        lookup.list_blocks(store)
    return moved


def _require_own_folder(store: Store) -> int:
    """Refuse a folder that lacks any of the archive's files. Return the number of files."""
    segments = store.segments()
    if absent := store.archive.absent(segments):
        [last] = store.fetch("meta", ["archive_folder"])
        where = f", which was last written at {last.decode(errors='replace')}" if last else ""
        raise EsgError(
            f"{store.archive.folder} lacks {len(absent):,} of the archive's {len(segments):,} "
            f"files, such as {absent[0].file_name}. Nothing was archived, since that would split "
            f"the record. Set ESG_ARCHIVE_DIR to the archive{where}, or move all its files here"
        )
    return len(segments)


def _taken_before(store: Store, cutoff: Order) -> Order:
    """The end of the events committed before `cutoff`. The events' own ids may not be times."""
    commit = last_commit(store, str(cutoff[0] - 1)) if cutoff[0] else None
    return order(just_after(commit.record.cursor) if commit else START)


def _still_needed(store: Store, name: str) -> list[Order]:
    """The ids to keep: the newest entry, and each group's oldest unacknowledged entry."""
    key = store.key(name)
    needed = [order(entry.id) for entry in store.newest(key)]
    for group in store.client.xinfo_groups(key):
        if group["pending"] and (oldest := store.client.xpending(key, group["name"])["min"]):
            needed.append(order(oldest.decode()))
        needed.append(order(just_after(group["last-delivered-id"].decode())))
    return needed


def _archive_segment(store: Store, name: str, limit: Order, files: int) -> int:
    before = (store.client.hget(store.key("archived"), name) or START.encode()).decode()
    entries: list[StreamEntry] = []
    size = 0
    for entry in store.scan(store.key(name), before):
        if order(entry.id) >= limit:
            break
        entries.append(entry)
        size += sum(map(len, entry.fields.values()))
        if len(entries) == SEGMENT_ENTRIES or size > SEGMENT_BYTES:
            break
    if not entries:
        return 0
    segment = store.archive.write(name, entries)
    keys = [store.key(one) for one in (name, "archived", "segments", "meta")]
    arguments = [name, before, segment.last, just_after(segment.last), segment.file_name]
    # If the trim is refused, the file stays: another worker may be about to list the same file.
    trimmed = store.run(
        "trim", keys, [*arguments, json.encode(segment), files, store.archive.place]
    )
    return len(entries) if trimmed else 0
