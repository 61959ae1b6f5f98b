"""A mapping and a list that move to disk as they grow, so that a long file needs little memory."""

import pickle
import sqlite3
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Generic, TypeVar
from weakref import finalize

from msgspec import msgpack

K = TypeVar("K", str, bytes, int)
V = TypeVar("V")


def batched(items: Iterable[V], size: int) -> Iterator[list[V]]:
    """Split items into lists of `size`. Python 3.11 has no `itertools.batched`."""
    rest = iter(items)
    return iter(lambda: list(islice(rest, size)), [])


class Spool(Generic[V]):
    """A list in a temporary file, to add to and then read from the start."""

    def __init__(self, item_type: type[V]) -> None:
        self._decode = msgpack.Decoder(list[item_type]).decode  # type: ignore[valid-type]
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._block_sizes: list[int] = []
        self._recent: list[V] = []
        self.count = 0
        self.close = finalize(self, self._file.close)

    def append(self, item: V) -> None:
        self.extend([item])

    def extend(self, items: list[V]) -> None:
        self._recent += items
        self.count += len(items)
        if len(self._recent) >= 1000:
            self._file.seek(0, 2)
            self._block_sizes.append(self._file.write(msgpack.encode(self._recent)))
            self._recent = []

    def __iter__(self) -> Iterator[V]:
        self._file.seek(0)
        blocks = map(self._decode, map(self._file.read, self._block_sizes))
        return chain(chain.from_iterable(blocks), self._recent)


class LargeMap(Generic[K, V]):
    """A mapping that keeps `room` entries in memory. Set a value again after changing it."""

    def __init__(self, room: int = 250_000) -> None:
        self._room = room
        self._recent: dict[K, V] = {}
        self._disk: sqlite3.Connection | None = None
        # Until the map moves to disk, a lookup is as quick as a dict's.
        self.get: Callable[[K], V | None] = self._recent.get

    def _get_anywhere(self, key: K) -> V | None:
        value = self._recent.get(key)
        if value is None and self._disk:
            row = self._disk.execute("SELECT value FROM map WHERE key = ?", (key,)).fetchone()
            value = pickle.loads(row[0]) if row else None
        return value

    def __setitem__(self, key: K, value: V) -> None:
        self._recent[key] = value
        if len(self._recent) > self._room:
            self._flush()

    def update(self, entries: dict[K, V]) -> None:
        self._recent.update(entries)
        if len(self._recent) > self._room:
            self._flush()

    def _flush(self) -> None:
        if self._disk is None:
            # With no name, SQLite makes a private file that is deleted when the process ends.
            self._disk = sqlite3.connect("", check_same_thread=False)
            finalize(self, self._disk.close)
            self._disk.execute("PRAGMA journal_mode = OFF")
            self._disk.execute("CREATE TABLE map (key PRIMARY KEY, value BLOB) WITHOUT ROWID")
            self.get = self._get_anywhere
        rows = ((key, pickle.dumps(self._recent[key])) for key in sorted(self._recent))
        with self._disk:
            self._disk.executemany("REPLACE INTO map VALUES (?, ?)", rows)
        self._recent.clear()
