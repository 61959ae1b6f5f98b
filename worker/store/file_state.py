"""Stores what a universe remembers of the files that were sent to it."""

from collections.abc import Iterator, Mapping, Sequence

from worker.store.store import Store

# The table of what files last stated: for each fact, its generation and a digest of its content.
LAST_SENT = "files"
# The identifiers that await their company, by the subject that their facts are filed under.
UNMATCHED = "files:unplaced"


def scan_table(store: Store, table: str) -> Iterator[tuple[str, bytes]]:
    """Yield each key and value of a table, without holding all of it in memory."""
    for key, value in store.client.hscan_iter(store.key(table), count=2000):
        yield key.decode(), value


class FileState:
    """A table used in reading files. It is empty without a store, and read-only in a dry run."""

    def __init__(self, store: Store | None, table: str, *, dry_run: bool) -> None:
        self._store, self._table = store, table
        self._writer = None if dry_run else store
        self.is_writable = self._writer is not None

    def has_rows(self) -> bool:
        return bool(self._store and self._store.exists(self._store.key(self._table)))

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        return self._store.fetch(self._table, keys) if self._store else [None] * len(keys)

    def items(self) -> Iterator[tuple[str, bytes]]:
        return scan_table(self._store, self._table) if self._store else iter(())

    def put(self, rows: Mapping[str, str | bytes]) -> None:
        if self._writer and rows:
            self._writer.client.hset(self._writer.key(self._table), mapping=rows)

    def delete(self, keys: Sequence[str]) -> None:
        if self._writer and keys:
            self._writer.client.hdel(self._writer.key(self._table), *keys)
