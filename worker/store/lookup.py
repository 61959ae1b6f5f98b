"""Finds single entries of a stream by their ids, in Redis or in the archive, without a scan."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import TypeVar

from msgspec import json

from messages.errors import EsgError
from worker.store.archive import (
    ArchiveBlock,
    ArchiveSegment,
    StreamEntry,
    decode_entry,
    line_id,
    stream_entries,
)
from worker.store.store import Order, Store, end_of, order

T = TypeVar("T")

# By file name: the blocks of each segment. The key is derived from the files, so it may be deleted.
_BLOCKS = "index:blocks"
_IDS_AT_ONCE = 1000


def list_blocks(store: Store) -> None:
    """Note the blocks of each new archive file, so that readers need not read it whole."""
    files, listed = store.sizes(["segments", _BLOCKS])
    if files == listed:
        return
    known = {name.decode() for name in store.client.hkeys(store.key(_BLOCKS))}
    for segment in store.segments():
        if segment.file_name not in known:
            # A reader that needs a missing or altered file reports it. The rest are listed.
            with suppress(EsgError):
                blocks = json.encode(store.archive.blocks(segment))
                store.client.hset(store.key(_BLOCKS), segment.file_name, blocks)


class Lookup:
    """Finds stream entries for one command, and caches the archive blocks that it has read."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._blocks = cache(self._read_blocks)
        self._lines = cache(store.archive.lines)

    def first_from(self, name: str, ids: Sequence[str]) -> list[StreamEntry | None]:
        """For each id, the first entry of a stream at or after it."""
        store, found = self._store, list[StreamEntry | None]()
        for start in range(0, len(ids), _IDS_AT_ONCE):
            part = ids[start : start + _IDS_AT_ONCE]
            # One transaction, since a trim in between would hide entries.
            pipeline = store.client.pipeline().hget(store.key("archived"), name)
            for entry_id in part:
                pipeline.xrange(store.key(name), entry_id, "+", count=1)
            mark, *replies = pipeline.execute()
            for entry_id, reply in zip(part, replies, strict=True):
                if mark and order(entry_id) <= order(mark.decode()):
                    found.append(self._archived_from(self._files(name, mark), order(entry_id)))
                else:
                    found += stream_entries(reply) or [None]
        return found

    def newest(self, name: str, count: int, until: str = "+") -> list[StreamEntry]:
        """The last entries of a stream up to an id, newest first."""
        pipeline = self._store.client.pipeline().hget(self._store.key("archived"), name)
        mark, reply = pipeline.xrevrange(self._store.key(name), until, count=count).execute()
        found = stream_entries(reply)
        if mark and len(found) < count:
            end = min(end_of(until), order(mark.decode()))
            found += islice(self._archived_until(self._files(name, mark), end), count - len(found))
        return found

    def _archived_until(self, files: list[ArchiveSegment], end: Order) -> Iterator[StreamEntry]:
        for segment in _back_from(files, end, lambda one: one.first):
            for block in _back_from(self._blocks(segment), end, lambda one: one.first):
                yield from map(decode_entry, _back_from(self._lines(segment, block), end, line_id))

    def _archived_from(self, files: list[ArchiveSegment], start: Order) -> StreamEntry:
        segment = files[bisect_left(files, start, key=lambda one: order(one.last))]
        blocks = self._blocks(segment)
        block = blocks[bisect_left(blocks, start, key=lambda one: order(one.last))]
        lines = self._lines(segment, block)
        return decode_entry(lines[bisect_left(lines, start, key=lambda one: order(line_id(one)))])

    def _files(self, name: str, mark: bytes) -> list[ArchiveSegment]:
        files = self._store.segments_until(name, mark.decode())
        if not files or files[-1].last != mark.decode():
            raise EsgError(
                f"{self._store.key('segments')} does not list the whole archive of {name}: restore "
                "the universe from a backup"
            )
        return files

    def _read_blocks(self, segment: ArchiveSegment) -> list[ArchiveBlock]:
        raw = self._store.client.hget(self._store.key(_BLOCKS), segment.file_name)
        return (
            json.decode(raw, type=list[ArchiveBlock])
            if raw
            else self._store.archive.blocks(segment)
        )


def _back_from(items: Sequence[T], end: Order, first_id: Callable[[T], str]) -> Iterator[T]:
    """The items that begin at or before an id, newest first."""
    return reversed(items[: bisect_right(items, end, key=lambda one: order(first_id(one)))])
