"""Makes the store what the log gives, and corrects the signals whose results differ."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from msgspec import Struct

from messages.errors import EsgError
from worker.audit import past
from worker.audit.inspection import Inspection
from worker.audit.queues import Checkpoint, Queue, Versioned
from worker.engine.graph import Graph
from worker.engine.history import SEEN
from worker.engine.publishing import LATEST_PREFIX, Emitted, latest
from worker.engine.state import Writes
from worker.methodologies.graph import GRAPH
from worker.store.commit import Commit
from worker.store.lease import exclusive
from worker.store.store import Position, Store

# Rows or signals in one commit. The server does nothing else while it applies one.
_CHUNK = 5000


class Rebuild(Struct, frozen=True):
    """What a rebuild changed."""

    # False if all was in order, in which case nothing was written.
    changed: bool
    # The number of rows repaired, by table.
    rows: dict[str, int]
    # By stream: new versions, and latest signals that a queue had lost, sent again as they were.
    signals: dict[str, int]
    resent: dict[str, int]


def rebuild(store: Store, graph: Graph = GRAPH) -> Rebuild:
    """Repair a universe. Workers run during the replay, and pause for the rest."""
    inspection = Inspection(store, graph)
    inspection.catch_up()
    with exclusive(store):
        position = inspection.catch_up()
        inspection.read_queues()
        return _Repair(store, graph, inspection, position).run()


class _Repair:
    """Commits the rows and signals that an inspection found wrong or missing."""

    def __init__(self, store: Store, graph: Graph, inspection: Inspection, at: Position) -> None:
        self._store = store
        self._results = {output.name for output in graph.outputs}
        self._inspection = inspection
        self._queues = inspection.queues
        self._position = at

    def run(self) -> Rebuild:
        inspection = self._inspection
        self._refuse_to_drop_facts()
        published = {stream: self._published(queue) for stream, queue in self._queues.items()}
        for stream, bodies in published.items():
            inspection.set_latest(stream, bodies)
        writes = self._writes()
        signals = inspection.corrections()
        resent = list(self._to_resend(published, signals))
        in_order = not inspection.refusal_mismatches and all(
            queue.matches_checkpoint and not (queue.balance or queue.misordered)
            for queue in self._queues.values()
        )
        result = Rebuild(
            bool(writes or signals or resent or not in_order),
            {table: len(rows) for table, rows in writes.items()},
            Counter(signal.stream for signal in signals),
            Counter(stream for stream, _ in resent),
        )
        if result.changed:
            self._apply(writes, signals, resent)
            for signal in signals:
                published[signal.stream][signal.subject] = signal.body
            checkpoints = {
                name: self._checkpoint(queue, published[name])
                for name, queue in self._queues.items()
            }
            self._send(self._commit(), rebuild=result, seals=checkpoints)
        return result

    def _refuse_to_drop_facts(self) -> None:
        for batch in self._inspection.refusal_mismatches:
            if batch.loses_facts:
                raise EsgError(
                    f"this release refuses events that commit {batch.commit} applied, so a rebuild "
                    f"would lose their facts. Nothing was changed. {batch.reasons}"
                )

    def _published(self, queue: Queue) -> dict[str, bytes]:
        """Each subject's latest signal as consumers have it, from which versions continue."""
        best = dict(queue.highest)
        if self._lost(queue):
            # Consumers may have read what the queue has lost since.
            table = latest(queue.stream).name
            copies = [self._store.fetch_all(table), queue.checkpoint.bodies()]
            if self._lost(queue) > queue.checkpoint.lost:
                copies.append(dict(self._inspection.replay.fetch_all(table)))
            for subject, body in (pair for copy in copies for pair in copy.items()):
                found = past.heading(body)
                if found and found.data.version > best.get(subject, Versioned()).version:
                    best[subject] = Versioned(found.data.version, body)
        return {subject: body for subject, (_, body) in best.items()}

    def _lost(self, queue: Queue) -> int:
        [appended] = self._store.fetch("meta", [f"signals:{queue.stream}"])
        return max(0, int(appended or 0) - queue.signals)

    def _writes(self) -> Writes:
        inspection = self._inspection
        differing = inspection.differing_rows()
        for table, kind in inspection.mistyped.items():
            raise EsgError(
                f"{self._store.key(table)} is a {kind}, not a hash: rename or delete it, and "
                "rebuild again. Nothing was changed"
            )
        return {
            table: dict(zip(rows, inspection.replay.fetch(table, list(rows)), strict=True))
            for table, rows in differing.items()
        }

    def _to_resend(
        self, published: dict[str, dict[str, bytes]], corrected: Sequence[Emitted]
    ) -> Iterator[tuple[str, bytes]]:
        """The correct results, but never alerts, that are not their subject's last on the queue."""
        replaced = {(signal.stream, signal.subject) for signal in corrected}
        for stream in sorted(self._results):
            queue = self._queues[stream]
            for subject, body in sorted(published[stream].items()):
                last = subject not in queue.overwritten and queue.highest.get(subject)
                if (stream, subject) not in replaced and not (last and last.body == body):
                    yield stream, body

    def _apply(
        self, writes: Writes, signals: Sequence[Emitted], resent: Sequence[tuple[str, bytes]]
    ) -> None:
        """Commit the repairs, in an order that leaves a sound state wherever this is stopped."""
        independent = [t for t in writes if t == SEEN.name or t.startswith(LATEST_PREFIX)]
        for table in independent:
            rows = iter(writes[table].items())
            while chunk := dict(islice(rows, _CHUNK)):
                commit = self._commit()
                commit.write({table: chunk})
                self._send(commit)
        # The other tables are derived from each other, so they change together.
        together = {table: rows for table, rows in writes.items() if table not in independent}
        for start in range(0, len(signals) or bool(together), _CHUNK):
            commit = self._commit()
            commit.write({} if start else together)
            commit.emit(signals[start : start + _CHUNK])
            self._send(commit)
        for start in range(0, len(resent), _CHUNK):
            commit = self._commit()
            commit.resend(resent[start : start + _CHUNK])
            self._send(commit)

    def _checkpoint(self, queue: Queue, published: dict[str, bytes]) -> Checkpoint:
        queue.reopen()
        queue.read(None)
        kept = {
            subject: body.decode()
            for subject, body in published.items()
            if body != queue.highest.get(subject, Versioned()).body
        }
        return Checkpoint(
            queue.until, queue.signals, queue.digest.hexdigest(), self._lost(queue), kept
        )

    def _commit(self) -> Commit:
        return Commit(self._store, self._position, self._position.cursor)

    def _send(self, commit: Commit, **details: Any) -> None:
        commit.record({"entries": 0, **details})
        self._position = commit.send()
