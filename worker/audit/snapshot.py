"""Reads rows that all belong to one commit, without blocking the workers."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from messages.errors import EsgError
from worker.engine.history import RETRACTIONS, STATEMENTS, heads
from worker.store.commit import UNLISTED
from worker.store.store import Rows, Store

T = TypeVar("T")

_ATTEMPTS = 20
# After this many attempts, a table is read whole instead of row by row.
_ROW_BY_ROW_ATTEMPTS = 2
_RETRACTION_HEADS = heads(RETRACTIONS).name


class Snapshot:
    """A `Source` that remembers its rows, so that it can read them again in one transaction."""

    def __init__(self, store: Store) -> None:
        self.position = store.require_current()
        self._store = store
        self._rows: Rows = {}
        self._whole: set[str] = set()
        self._fetched = False
        self._fetched_statements = False
        self._attempt = 1

    def fetch(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        rows = self._rows.get(table, {})
        if table not in self._whole and (missing := [key for key in keys if key not in rows]):
            # Under a steady feed, each attempt could ask for yet another row of this table.
            if self._attempt > _ROW_BY_ROW_ATTEMPTS and table not in UNLISTED:
                return list(map(self.fetch_all(table).get, keys))
            rows.update(zip(missing, self._store.fetch(table, missing), strict=True))
            self._rows[table] = rows
            if self._attempt > _ROW_BY_ROW_ATTEMPTS and table == STATEMENTS.name:
                # Only a retraction changes a statement, so other commits do no harm.
                self.fetch_all(_RETRACTION_HEADS)
                self._fetched_statements = True
            else:
                self._fetched = True
        return [rows.get(key) for key in keys]

    def fetch_all(self, table: str) -> dict[str, bytes]:
        if table not in self._whole:
            self._rows[table], self._fetched = dict(self._store.fetch_all(table)), True
            self._whole.add(table)
        return {key: raw for key, raw in self._rows[table].items() if raw is not None}

    def is_consistent(self) -> bool:
        """Say whether all rows read belong to `position`. If not, read them again together."""
        if not (self._fetched or self._retracted_since()) or (
            self._store.position() == self.position
        ):
            return True
        wanted = {name: None if name in self._whole else rows for name, rows in self._rows.items()}
        self.position, self._rows = self._store.fetch_together(wanted)
        self._fetched = self._fetched_statements = False
        self._attempt += 1
        return False

    def _retracted_since(self) -> bool:
        return self._fetched_statements and (
            self._store.fetch_all(_RETRACTION_HEADS) != self.fetch_all(_RETRACTION_HEADS)
        )


def consistently(store: Store, work: Callable[[Snapshot], T]) -> T:
    """Run `work` over the state as one commit left it.

    If a worker commits meanwhile, `work` runs again on rows fetched in one transaction. The
    retries end as soon as `work` needs no further row, however often workers commit.
    """
    snapshot = Snapshot(store)
    for _ in range(_ATTEMPTS):
        try:
            result = work(snapshot)
        except Exception:
            # Rows of two commits can contradict each other.
            if snapshot.is_consistent():
                raise
        else:
            if snapshot.is_consistent():
                return result
    raise EsgError(f"universe {store.universe} changed under each of {_ATTEMPTS} reads: try again")
