"""Compares the store with a replay, to find what `esg verify` reports and `esg rebuild` repairs."""

from collections.abc import Iterator, Sequence
from itertools import islice
from time import time_ns
from typing import NamedTuple

from msgspec import DecodeError, convert, json

from messages.errors import EsgError
from messages.events import Event
from messages.fields import EventData
from messages.signals import NEWS, SIGNAL_TYPES
from worker.audit import past
from worker.audit.queues import EMPTY, Checkpoint, Queue, Versioned
from worker.audit.replay import BrokenLog, Replay
from worker.engine.batch import Outcome
from worker.engine.propagation import Propagation
from worker.engine.publishing import LATEST_PREFIX, Emitted, Publisher, latest
from worker.engine.state import Writes
from worker.engine.tables import STATE_PREFIX
from worker.formulas.moments import to_text
from worker.methodologies.graph import GRAPH
from worker.store.commit_log import Committed
from worker.store.store import Position, Store, arrival, millisecond, order

# The `source` in the causes of a correction.
REBUILD = "esg-signals/rebuild"


class RefusalMismatch(NamedTuple):
    """A batch in which the replay refused more or fewer events than the worker did."""

    commit: int
    refused: int
    now_refused: int
    reasons: str

    @property
    def loses_facts(self) -> bool:
        return self.now_refused > self.refused


def in_chunks(writes: Writes, size: int) -> Iterator[Writes]:
    """Split the rows of several tables into parts of at most `size` rows."""
    rows = ((table, key) for table in writes for key in writes[table])
    while chunk := list(islice(rows, size)):
        part: Writes = {}
        for table, key in chunk:
            part.setdefault(table, {})[key] = writes[table][key]
        yield part


class Inspection:
    """Replays commits, and reads the queues alongside. `replay.rows` holds the correct rows."""

    def __init__(self, store: Store) -> None:
        self.replay = Replay(store)
        self.rebuilt: str | None = None  # The time of the last rebuild.
        self.queues = {stream: Queue(store, stream) for stream in SIGNAL_TYPES}
        self.refusal_mismatches: list[RefusalMismatch] = []
        # The Redis type of each table's key that should be a hash but is not.
        self.mistyped: dict[str, str] = {}
        # By stream: the subjects that got a signal in the replay, even if the queue lacks it.
        self._subjects: dict[str, set[str]] = {stream: set() for stream in SIGNAL_TYPES}
        self._store = store

    def catch_up(self) -> Position:
        """Advance to the store's last commit."""
        position = self._store.position()
        self.advance(position.commits)
        if self.replay.cursor != position.cursor or (
            self.replay.has_more() and self._store.position() == position
        ):
            raise BrokenLog(
                f"{self._store.key('meta')} does not match the end of {self._store.key('commits')}"
                ": restore the universe from a backup"
            )
        return position

    def advance(self, number: int) -> None:
        """Replay up to and including commit `number`, and read the queues up to that commit."""
        if number <= self.replay.commits:
            return
        for queue in self.queues.values():
            queue.reopen()
        for commit, outcome in self.replay.advance(number):
            self._take(commit, outcome)
            # Stop before this commit's millisecond, since the next commit may share it.
            before = millisecond(commit.id), -1
            for queue in self.queues.values():
                queue.read(before)

    def align(self) -> Position:
        """Advance to the last commit, and use the published signals as the latest signals.

        They may differ from the replay's signals, for example if older rules computed them.
        """
        self.catch_up()
        position, ends = self._store.queue_ends(self.queues)
        self.advance(position.commits)
        for stream, queue in self.queues.items():
            queue.reopen()
            queue.read(order(ends[stream].last))
            queue.lost = max(0, ends[stream].appended - queue.signals)
            self.set_latest(stream, self._published(queue))
        return position

    def latest(self, stream: str) -> dict[str, bytes]:
        """Return each subject's latest signal. The next version number follows from it."""
        return self.replay.rows.get(latest(stream).name, {})

    def refuse_to_drop_facts(self) -> None:
        """Raise if the replay refused events that a worker had applied."""
        for batch in self.refusal_mismatches:
            if batch.loses_facts:
                raise EsgError(
                    f"this release refuses events that commit {batch.commit} applied, so a rebuild "
                    f"would lose their facts. Nothing was changed. {batch.reasons}"
                )

    def to_resend(self, corrected: Sequence[Emitted]) -> Iterator[tuple[str, bytes]]:
        """List the results to resend, because their queue lacks them or has them out of order."""
        replaced = {(signal.stream, signal.subject) for signal in corrected}
        for stream in sorted(SIGNAL_TYPES.keys() - NEWS):
            queue = self.queues[stream]
            for subject, body in sorted(self.latest(stream).items()):
                last = subject not in queue.overwritten and queue.highest.get(subject)
                if (stream, subject) not in replaced and not (last and last.body == body):
                    yield stream, body

    def read_queues(self) -> None:
        """Read the remaining entries of the queues, unless a newer commit may have added some."""
        for queue in self.queues.values():
            queue.read_ahead()
        if self._store.position().commits == self.replay.commits:
            for queue in self.queues.values():
                queue.read()

    def repairs(self) -> Writes:
        """Return the replay's rows that differ from the stored rows. None means "delete"."""
        found: Writes = {}
        for table in sorted(self._stored_tables() | self.replay.rows.keys()):
            expected = self.replay.fetch_all(table)
            stored = {} if table in self.mistyped else self._store.fetch_all(table)
            for key in () if stored == expected else sorted(stored.keys() | expected.keys()):
                if not self.matches(table, key, stored.get(key)):
                    found.setdefault(table, {})[key] = expected.get(key)
        return found

    def matches(self, table: str, key: str, stored: bytes | None) -> bool:
        """Whether a stored row means the same as the replay's."""
        expected = self.replay.rows.get(table, {}).get(key)
        if stored == expected or not (stored and expected and table.startswith(STATE_PREFIX)):
            return stored == expected
        # Equal rows can be written differently, as when one spells out a default.
        typed = self.replay.state.tables.get(table)
        decode = typed.decode if typed else json.decode
        try:
            return bool(decode(stored) == decode(expected))
        except (DecodeError, UnicodeDecodeError):
            return False

    def set_latest(self, stream: str, bodies: dict[str, bytes]) -> None:
        """Set a stream's latest signals in the replay, so that later versions follow them."""
        self.replay.rows[latest(stream).name] = bodies
        self.replay.state.invalidate({latest(stream).name: None})

    def corrections(self) -> list[Emitted]:
        """Return a new signal for each out-of-date result, followed by the resulting notices."""
        state = self.replay.state
        view = Propagation(GRAPH, state, set())
        name = f"after-commit-{self.replay.commits}"
        cause = Event.model_construct(
            specversion="1.0", source=REBUILD, id=name, type="", data=EventData()
        )
        view.begin(0)
        publisher = Publisher(self._store.universe, view, [cause], to_text(time_ns() // 1000))
        for output in GRAPH.outputs:
            published = self.latest(output.name)
            subjects = sorted(self._subjects[output.name] | published.keys())
            publisher.offer(output, ((one, output.compute(view, one), 1) for one in subjects))
        view.notify()
        publisher.announce()
        state.rollback()
        return publisher.signals

    def _published(self, queue: Queue) -> dict[str, bytes]:
        """Return each subject's latest published signal, even if the queue has lost it."""
        best = dict(queue.highest)
        if queue.lost:
            # Consumers may have read the lost signals, so look for other copies of them.
            copies = [self._store.fetch_all(latest(queue.stream).name), queue.checkpoint.bodies()]
            # If the rules have changed, the replay's signals differ from the published signals.
            if queue.lost > queue.checkpoint.lost and not self._store.version().outdated:
                copies.append(self.latest(queue.stream))
            for subject, body in (pair for copy in copies for pair in copy.items()):
                found = past.heading(body)
                if found and found.data.version > best.get(subject, Versioned()).version:
                    best[subject] = Versioned(found.data.version, body)
        return {subject: one.body for subject, one in best.items()}

    def _take(self, commit: Committed, outcome: Outcome) -> None:
        record = commit.record
        for signal in outcome.signals:
            self.queues[signal.stream].count(signal.body, 1)
            self._subjects[signal.stream].add(signal.subject)
        if len(outcome.dead) != record.dead:
            refused = (d for d in outcome.dead if d.entry.position not in record.failed)
            reason = "; ".join(f"{d.entry.position}: {d.reason}" for d in islice(refused, 3))
            self.refusal_mismatches.append(
                RefusalMismatch(record.number, record.dead, len(outcome.dead), reason)
            )
        if record.checkpoints is not None:
            self.rebuilt = to_text(arrival(commit.id))
            self._continue_from(convert(record.checkpoints, dict[str, Checkpoint]))

    def _continue_from(self, checkpoints: dict[str, Checkpoint]) -> None:
        """Check the queues against a rebuild's checkpoints, and continue from their signals."""
        self.refusal_mismatches = [one for one in self.refusal_mismatches if one.loses_facts]
        for stream, queue in self.queues.items():
            checkpoint = checkpoints.get(stream, EMPTY)
            queue.check(checkpoint)
            bodies = {subject: one.body for subject, one in queue.highest.items()}
            self.set_latest(stream, bodies | checkpoint.bodies())

    def _stored_tables(self) -> set[str]:
        store = self._store
        types = store.key_types(store.key_names(STATE_PREFIX) | store.key_names(LATEST_PREFIX))
        self.mistyped = {name: kind for name, kind in types.items() if kind not in ("hash", "none")}
        return set(types)
