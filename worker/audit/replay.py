"""Runs the event log again, in the batches that the workers took."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from messages.errors import EsgError
from messages.signals import SIGNAL_TYPES
from worker.engine.batch import Batch, Engine, Outcome
from worker.engine.intake import Entry
from worker.engine.publishing import latest
from worker.engine.state import Source, State
from worker.engine.tables import STATE_PREFIX, Table, V
from worker.methodologies.graph import GRAPH
from worker.store.commit_log import CommitRecord, Committed, commits
from worker.store.copies import with_copies
from worker.store.store import START, Store, to_entry

_CACHED_ROWS = 4_000_000


class BrokenLog(EsgError):
    """The log or the list of commits is incomplete, so the log cannot be replayed."""


class _TypedState(State):
    """Remembers the tables that were written, and with them the type of their rows."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.tables: dict[str, Table[Any]] = {}

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        self.tables[table.name] = table
        super().set(table, key, value)


class Replay:
    """Replays the log in memory. It is its own `Source`, and `rows` holds the correct rows."""

    def __init__(self, store: Store) -> None:
        self.commits = 0
        self.entries = 0
        self.rows: dict[str, dict[str, bytes]] = {}
        self.state = _TypedState(self)
        self._store = store
        self._engine = Engine(GRAPH, store.universe, self.state)
        self.cursor = self._last_record = START

    def fetch(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        return list(map(self.rows.get(table, {}).get, keys))

    def fetch_all(self, table: str) -> Mapping[str, bytes]:
        return self.rows.get(table, {})

    def advance(self, number: int) -> Iterator[tuple[Committed, Outcome]]:
        """Replay up to and including a commit."""
        log = (to_entry(*raw) for raw in self._store.scan(self._store.streams.events, self.cursor))
        records = commits(self._store, self._last_record)
        while self.commits < number:
            commit = next(records, None)
            if commit is None or commit.record.number != self.commits + 1:
                raise BrokenLog(
                    f"commit {self.commits + 1} is missing from {self._store.key('commits')}, so "
                    "the log cannot be replayed: restore the universe from a backup"
                )
            record = commit.record
            outcome = self._process(record, list(map(commit.dated, islice(log, record.entries))))
            self.commits, self.cursor, self._last_record = record.number, record.cursor, commit.id
            self.entries += record.entries
            yield commit, outcome

    def has_more(self) -> bool:
        """Whether the list of commits goes on after the last one that was replayed."""
        return next(commits(self._store, self._last_record), None) is not None

    def suppose(self, event: bytes) -> None:
        """Apply an event that is not in the log, as if its signals were held back."""
        entry = Entry(START, event, self._store.now() * 1000)
        for letter in self._engine.process(Batch.of([entry])).dead:
            raise EsgError(f"that change would be refused: {letter.reason}")
        self._keep(0)
        self.state.invalidate({latest(stream).name: None for stream in SIGNAL_TYPES})

    def _process(self, record: CommitRecord, entries: list[Entry]) -> Outcome:
        end = entries[-1].position if entries else self.cursor
        if len(entries) < record.entries or end != record.cursor:
            raise BrokenLog(
                f"{self._store.streams.events} no longer holds the {record.entries} entries after "
                f"{self.cursor} up to {record.cursor} that commit {record.number} read, so the "
                "log cannot be replayed: restore the universe from a backup"
            )
        if not entries:
            return Outcome()
        if failed := set(record.failed):
            entries = [e._replace(refusal="failed") if e.position in failed else e for e in entries]
        outcome = self._engine.process(Batch.of(entries))
        for signal in outcome.signals:
            self.rows.setdefault(latest(signal.stream).name, {})[signal.subject] = signal.body
        self._keep(len(outcome.applied))
        return outcome

    def _keep(self, applied: int) -> None:
        for table, written in with_copies(self.state.writes(STATE_PREFIX), applied).items():
            rows = self.rows.setdefault(table, {})
            for key, raw in written.items():
                if raw is None:
                    rows.pop(key, None)
                else:
                    rows[key] = raw
        self.state.keep(_CACHED_ROWS)
