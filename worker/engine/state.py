"""A universe's tables as one process sees them: read on demand, changed with an undo log."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import filterfalse
from sys import intern
from typing import Any, Protocol

from msgspec import DecodeError, json

from messages.errors import EsgError
from worker.engine.tables import Table, V

# Table name to key to encoded value. None deletes.
Writes = dict[str, dict[str, bytes | None]]

# Takes keys by table name, and gives their rows.
FetchMany = Callable[[Mapping[str, Sequence[str]]], Mapping[str, Sequence[bytes | None]]]

_UNREAD: Any = object()
_encode = json.Encoder().encode


class SourceError(EsgError):
    """Stored data could not be read. No event is at fault, so none may become a dead letter."""


class CannotUndo(Exception):
    """A state that keeps no undo log was asked to roll back. It must not be used again."""


class Source(Protocol):
    """Where committed rows come from. Its methods raise SourceError when they fail."""

    def fetch(self, table: str, keys: Sequence[str]) -> Sequence[bytes | None]: ...

    def fetch_all(self, table: str) -> Mapping[str, bytes]: ...


class EmptySource:
    """The source of a universe that lives in memory alone."""

    def fetch(self, table: str, keys: Sequence[str]) -> Sequence[bytes | None]:
        return [None] * len(keys)

    def fetch_all(self, table: str) -> Mapping[str, bytes]:
        return {}


class _Rows:
    """The cached and the newly written rows of one table."""

    __slots__ = ("default", "encoded", "known", "stale", "table", "whole", "written")

    def __init__(self, table: Table[Any]) -> None:
        self.table = table
        self.known: dict[str, Any] = {}  # None marks a key known to be absent
        self.encoded: dict[str, bytes] = {}  # fetched ahead, not needed yet
        self.whole = False  # every key was read, so any other is absent or stale
        self.stale: set[str] = set()
        self.written: dict[str, Any] = {}  # since the last `keep`
        self.default = _UNREAD  # the value of any other key: None once all rows are in `known`

    def forget(self, key: str) -> None:
        """Read a row from the source again when it is next needed."""
        self.known.pop(key, None)
        self.encoded.pop(key, None)
        if self.whole:
            self.stale.add(key)
        self.default = _UNREAD

    def unread(self, keys: Iterable[str]) -> list[str]:
        wanted = self.stale.intersection(keys) if self.whole else keys
        unknown = filterfalse(self.known.__contains__, wanted)
        return list(filterfalse(self.encoded.__contains__, unknown))

    def receive(self, keys: Sequence[str], fetched: Sequence[bytes | None]) -> None:
        for key, raw in zip(keys, fetched, strict=True):
            if raw is None:
                self.known[key] = None
            else:
                self.encoded[key] = raw
        self.stale.difference_update(keys)


class State:
    """A cache of rows over a source, with the writes that are not committed yet.

    Its time cost is in proportion to the rows that are used, even when it starts empty. With
    `is_empty`, it asks the source once whether a table is empty, and not for each company in turn.
    """

    def __init__(self, source: Source, is_empty: Callable[[str], bool] | None = None) -> None:
        self._source = source
        self._is_empty = is_empty
        self._tables: dict[str, _Rows] = {}
        self._undo: list[tuple[_Rows, str, Any]] = []
        self._writes = 0
        # Without an undo log, a replaced row is freed at once, which makes a batch cheaper.
        self.undoable = True
        self._expected: Collection[str] = ()
        self._expecting_subjects = False
        # The tables that batches have read by their events' subjects.
        self.by_subject: dict[str, Table[Any]] = {}

    def get(self, table: Table[V], key: str) -> V | None:
        """One row, or None."""
        rows = self._tables.get(table.name) or self._rows_of(table)
        value: V | None = rows.known.get(key, rows.default)
        if value is not _UNREAD:
            return value
        if key not in rows.encoded:
            if rows.whole and key not in rows.stale:
                if not (rows.encoded or rows.stale):
                    rows.default = None
                return None
            self._fetch_for(rows, key)
        if key in rows.encoded:
            self._decode(rows, key)
        return rows.known.get(key)

    def all(self, table: Table[V]) -> dict[str, V]:
        """Every row, in no set order."""
        rows = self._rows_of(table)
        if not rows.whole:
            fetched = self._source.fetch_all(table.name).items()
            rows.encoded = {intern(key): raw for key, raw in fetched if key not in rows.known}
            rows.whole = True
        self.prefetch(table, rows.stale)
        for key in list(rows.encoded):
            self._decode(rows, key)
        return {key: value for key, value in rows.known.items() if value is not None}

    def rows(self, table: Table[V], keys: Collection[str]) -> dict[str, V]:
        """The rows that exist for these keys, in one round trip."""
        self.prefetch(table, keys)
        return {key: value for key in keys if (value := self.get(table, key)) is not None}

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        """Write a row without reading it. None deletes it."""
        rows = self._tables.get(table.name) or self._rows_of(table)
        self._writes += 1
        if self.undoable:
            self._undo.append((rows, key, rows.known.get(key, _UNREAD)))
        if rows.encoded or rows.stale:
            rows.encoded.pop(key, None)
            rows.stale.discard(key)
        rows.known[key] = rows.written[key] = value

    def expect(self, keys: Collection[str], *, subjects: bool = False) -> None:
        """Name the keys to be read next. A cache miss on one fetches them all for that table."""
        self._expected, self._expecting_subjects = keys, subjects

    def prefetch(self, table: Table[Any], keys: Iterable[str]) -> None:
        """Fetch the rows for these keys that are not cached yet, in one round trip."""
        rows = self._rows_of(table)
        if missing := rows.unread(keys):
            rows.receive(missing, self._source.fetch(table.name, missing))

    def prefetch_many(self, wanted: Mapping[Table[Any], Iterable[str]], fetch: FetchMany) -> None:
        """Fetch the missing rows of several tables in one round trip."""
        missing = {
            table.name: unread
            for table, keys in wanted.items()
            if (unread := self._rows_of(table).unread(keys))
        }
        for name, fetched in fetch(missing).items():
            self._tables[name].receive(missing[name], fetched)

    def savepoint(self) -> int:
        """The number of writes since the last `keep`."""
        return self._writes

    def rollback(self, savepoint: int = 0) -> None:
        """Undo every write since the savepoint."""
        if len(self._undo) != self._writes:
            raise CannotUndo
        while len(self._undo) > savepoint:
            rows, key, old = self._undo.pop()
            if old is _UNREAD:
                del rows.written[key]
                rows.forget(key)
            else:
                rows.known[key] = rows.written[key] = old
        self._writes = len(self._undo)

    def writes(self, prefix: str) -> Writes:
        """Encode the rows written since the last `keep`, in tables with this name prefix."""
        return {
            name: {key: None if row is None else _encode(row) for key, row in rows.written.items()}
            for name, rows in self._tables.items()
            if rows.written and name.startswith(prefix)
        }

    def keep(self, most_rows: int | None = None) -> None:
        """Make the writes so far final.

        With `most_rows`, free memory too. The source must by now hold all earlier writes. The
        latest writes stay in memory, since their commit may not have finished.
        """
        tables = self._tables
        size = (
            sum(len(rows.known) + len(rows.encoded) for rows in tables.values()) if most_rows else 0
        )
        for name, rows in list(tables.items()):
            if most_rows and (size > most_rows or not rows.table.cached):
                del tables[name]
                if rows.written:
                    self._rows_of(rows.table).known = rows.written
            if rows.written:
                rows.written = {}
        self._undo.clear()
        self._writes = 0
        self._expected = ()

    def invalidate(self, changed: Mapping[str, Iterable[str] | None]) -> None:
        """Forget rows that another process has changed. None stands for a whole table."""
        for name, keys in changed.items():
            if keys is None:
                self._tables.pop(name, None)
            elif (rows := self._tables.get(name)) is not None:
                for key in keys:
                    rows.forget(key)

    def _rows_of(self, table: Table[Any]) -> _Rows:
        return self._tables.get(table.name) or self._tables.setdefault(table.name, _Rows(table))

    def _fetch_for(self, rows: _Rows, key: str) -> None:
        first = rows.table.cached and not (rows.known or rows.encoded or rows.whole)
        if first and self._is_empty and self._is_empty(rows.table.name):
            rows.whole = True
        elif key in self._expected:
            self.prefetch(rows.table, self._expected)
            if self._expecting_subjects:
                self.by_subject[rows.table.name] = rows.table
        else:
            self.prefetch(rows.table, (key,))

    def _decode(self, rows: _Rows, key: str) -> None:
        try:
            rows.known[key] = rows.table.decode(rows.encoded[key])
        except DecodeError as error:
            raise SourceError(f"row {key!r} of {rows.table.name} is damaged: {error}") from error
        del rows.encoded[key]
