"""Repairs the stored rows from the event log, and corrects the signals whose results differ."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from msgspec import Struct

from messages.errors import EsgError
from messages.policy import PolicyChanged
from messages.signals import NEWS
from worker.audit.inspection import Inspection, in_chunks
from worker.audit.queues import Checkpoint
from worker.engine.batch import APPLIED
from worker.engine.history import SEEN
from worker.engine.intake import Accepted, accept
from worker.engine.publishing import LATEST_PREFIX, Emitted
from worker.engine.state import Writes
from worker.engine.tables import ONLY
from worker.store import arrivals, waiting
from worker.store.commit import Commit
from worker.store.gaps import REPAIRED_SIGNALS
from worker.store.lease import exclusive
from worker.store.store import Store

# The most rows or signals in one commit. The server does nothing else during a commit.
_CHUNK = 5000


class Rebuild(Struct, frozen=True):
    """What a rebuild changed."""

    # False if all was in order, in which case nothing was written.
    changed: bool
    # The number of rows repaired, by table.
    rows: dict[str, int]
    # By stream: the number of new versions, and of latest signals that were sent again unchanged.
    signals: dict[str, int]
    resent: dict[str, int]
    # Whether an earlier release's rows were upgraded. `rows` does not count the upgraded rows.
    upgraded: bool = False


def rebuild(store: Store) -> Rebuild:
    """Repair a universe. Workers keep running during the replay, and pause during the repair."""
    inspection = Inspection(store)
    inspection.catch_up()
    with exclusive(store):
        repair = _Repair(store, inspection)
        repair.refuse_to_overtake_policy()
        if upgraded := store.version().outdated:
            repair.upgrade()
            repair = _Repair(store, inspection)
        return repair.run(upgraded=upgraded)


def upgrade(store: Store) -> int:
    """Upgrade an earlier release's rows, and count the corrections that wait for a rebuild.

    No signal is sent. Older workers run during the replay, and cannot commit after the first write.
    """
    if store.version().outdated:
        inspection = Inspection(store)
        inspection.catch_up()
        with exclusive(store):
            if store.version().outdated:
                _Repair(store, inspection).upgrade()
    return sum(waiting.counts(store).values())


class _Repair:
    """Commits the rows and signals that an inspection found wrong or missing."""

    def __init__(self, store: Store, inspection: Inspection) -> None:
        self._store = store
        self._inspection = inspection
        self._position = inspection.align()
        inspection.refuse_to_drop_facts()
        self._corrections = inspection.corrections()

    def refuse_to_overtake_policy(self) -> None:
        """Raise if a policy change waits in the log, since it may alter the corrections."""
        store = self._store
        if not self._corrections:
            return
        end = store.newest_id(store.streams.events)
        for entry in arrivals.entries(store, self._position.cursor, end):
            item = accept(entry)
            if isinstance(item, Accepted) and item.event.type == PolicyChanged.event_type:
                raise EsgError(
                    f"a policy change (event {item.event.id}) waits in the log, and may alter the "
                    "corrections. Let a worker apply it, and rebuild again. Nothing was changed"
                )

    def upgrade(self) -> None:
        """Replace the rows. No release uses the store between the first commit and the last."""
        writes = self._writes()
        with self._commit() as commit:
            commit.set_fields("meta", {"upgrading": b"1"})
        self._write_in_chunks(writes)
        with self._commit(upgrade=True, seals=self._checkpoints()) as commit:
            waiting.remove(commit, waiting.subjects(self._store))
            waiting.add(commit, _results(self._corrections))
            commit.set_fields("meta", {"upgrading": None})

    def run(self, *, upgraded: bool) -> Rebuild:
        """Commit whatever needs repair, and then a checkpoint of each queue."""
        inspection, signals = self._inspection, self._corrections
        writes = self._writes()
        resent = list(inspection.to_resend(signals))
        in_order = not (inspection.refusal_mismatches or waiting.counts(self._store)) and all(
            queue.matches_checkpoint and not (queue.balance or queue.misordered)
            for queue in inspection.queues.values()
        )
        lost = sum(queue.lost for queue in inspection.queues.values())
        [repaired] = self._store.fetch("meta", [REPAIRED_SIGNALS])
        repairs = bool(writes or signals or resent or not in_order or lost != int(repaired or 0))
        result = Rebuild(
            repairs or upgraded,
            {table: len(rows) for table, rows in writes.items()},
            Counter(signal.stream for signal in signals),
            Counter(stream for stream, _ in resent),
            upgraded,
        )
        if repairs:
            self._apply(writes, resent)
            with self._commit(rebuild=result, seals=self._checkpoints(signals)) as commit:
                waiting.remove(commit, waiting.subjects(self._store))
                commit.set_fields("meta", {REPAIRED_SIGNALS: b"%d" % lost if lost else None})
        return result

    def _writes(self) -> Writes:
        writes = self._inspection.repairs()
        for table, kind in self._inspection.mistyped.items():
            raise EsgError(
                f"{self._store.key(table)} is a {kind}, not a hash: rename or delete it, and "
                "rebuild again. Nothing was changed"
            )
        return writes

    def _apply(self, writes: Writes, resent: Sequence[tuple[str, bytes]]) -> None:
        """Commit the repairs, in an order that keeps the store valid if this is interrupted."""
        independent = [t for t in writes if t == SEEN.name or t.startswith(LATEST_PREFIX)]
        self._write_in_chunks({table: writes[table] for table in independent})
        # The other tables are derived from each other, so they change together.
        together = {table: rows for table, rows in writes.items() if table not in independent}
        for signals in _by_whole_subjects(self._corrections):
            if signals or together:
                with self._commit() as commit:
                    commit.write(together)
                    commit.emit(signals)
                    waiting.remove(commit, _results(signals))
            together = {}
        for start in range(0, len(resent), _CHUNK):
            with self._commit() as commit:
                commit.resend(resent[start : start + _CHUNK])

    def _write_in_chunks(self, writes: Writes) -> None:
        for part in in_chunks(writes, _CHUNK):
            with self._commit() as commit:
                commit.write(part)

    def _checkpoints(self, sent: Iterable[Emitted] = ()) -> dict[str, Checkpoint]:
        queues = self._inspection.queues
        published = {stream: dict(self._inspection.latest(stream)) for stream in queues}
        for signal in sent:
            published[signal.stream][signal.subject] = signal.body
        return {stream: queue.new_checkpoint(published[stream]) for stream, queue in queues.items()}

    @contextmanager
    def _commit(self, **details: Any) -> Iterator[Commit]:
        """Yield a commit that applies no event, and send it when the block ends."""
        commit = Commit(self._store, self._position, self._position.cursor)
        yield commit
        applied = self._inspection.replay.state.get(APPLIED, ONLY) or 0
        commit.record({"entries": 0, "applied_in_all": applied, **details})
        self._position = commit.send()


def _results(signals: Iterable[Emitted]) -> dict[str, list[str]]:
    """The subjects of these signals by stream, without the notices."""
    subjects: dict[str, list[str]] = {}
    for signal in signals:
        if signal.stream not in NEWS:
            subjects.setdefault(signal.stream, []).append(signal.subject)
    return subjects


def _by_whole_subjects(signals: Iterable[Emitted]) -> Iterator[list[Emitted]]:
    """Split signals into chunks, one for each commit. There is always at least one chunk.

    A subject's signals stay in one chunk, or an interruption could lose its notice.
    """
    chunk: list[Emitted] = []
    for signal in sorted(signals, key=lambda signal: signal.subject):
        if len(chunk) >= _CHUNK and signal.subject != chunk[-1].subject:
            yield chunk
            chunk = []
        chunk.append(signal)
    yield chunk
