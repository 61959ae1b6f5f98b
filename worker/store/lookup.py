"""Finds single entries of a stream by their ids, in Redis or in the archive, without a scan."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache

from msgspec import json

from messages.errors import EsgError
from worker.store.archive import Block, Segment, StreamEntry, decode_entry, line_id
from worker.store.store import Order, Store, order

# By file name: the blocks of each segment. It follows from the files, so it may be deleted.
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
            blocks = json.encode(store.archive.blocks(segment))
            store.client.hset(store.key(_BLOCKS), segment.file_name, blocks)


class Lookup:
    """Serves one command. It keeps the blocks of the archive that it has read."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._segments: dict[str, list[Segment]] = {}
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
                    found.append(reply[0] if reply else None)
        return found

    def last_until(self, name: str, until: Order) -> StreamEntry | None:
        """The last entry of a stream at or before an id."""
        store = self._store
        pipeline = store.client.pipeline().hget(store.key("archived"), name)
        mark, reply = pipeline.xrevrange(
            store.key(name), f"{until[0]}-{until[1]}", count=1
        ).execute()
        if reply or not mark:
            return reply[0] if reply else None
        files = self._files(name, mark)
        if not (place := bisect_right(files, until, key=lambda one: order(one.first))):
            return None
        segment, blocks = files[place - 1], self._blocks(files[place - 1])
        block = blocks[bisect_right(blocks, until, key=lambda one: order(one.first)) - 1]
        lines = self._lines(segment, block)
        return decode_entry(lines[bisect_right(lines, until, key=_line_order) - 1])

    def _archived_from(self, files: list[Segment], start: Order) -> StreamEntry:
        segment = files[bisect_left(files, start, key=lambda one: order(one.last))]
        blocks = self._blocks(segment)
        block = blocks[bisect_left(blocks, start, key=lambda one: order(one.last))]
        lines = self._lines(segment, block)
        return decode_entry(lines[bisect_left(lines, start, key=_line_order)])

    def _files(self, name: str, mark: bytes) -> list[Segment]:
        """The segments of a stream in order, at least as far as its mark."""
        if name not in self._segments or self._segments[name][-1].last != mark.decode():
            self._segments = {}
            for segment in self._store.segments():
                self._segments.setdefault(segment.stream, []).append(segment)
        files = self._segments.get(name)
        if not files or order(files[-1].last) < order(mark.decode()):
            raise EsgError(
                f"{self._store.key('segments')} does not list the whole archive of {name}: restore "
                "the universe from a backup"
            )
        return files

    def _read_blocks(self, segment: Segment) -> list[Block]:
        [raw] = self._store.fetch(_BLOCKS, [segment.file_name])
        return json.decode(raw, type=list[Block]) if raw else self._store.archive.blocks(segment)


def _line_order(line: bytes) -> Order:
    return order(line_id(line))
