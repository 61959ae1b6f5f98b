"""Processes one batch of log entries. The caller decides whether to commit the outcome."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from messages.errors import InvalidEvent, shorten
from worker.engine.facts import Incoming, Stamp
from worker.engine.graph import Graph
from worker.engine.history import SEEN, Recorder
from worker.engine.intake import Accepted, DeadLetter, Entry, accept
from worker.engine.propagation import Propagation
from worker.engine.publishing import Emitted, Publisher
from worker.engine.state import FetchMany, SourceError, State
from worker.engine.tables import ONLY, table
from worker.formulas.moments import to_text

BATCH_SIZE = 2000

APPLIED = table("applied", int)


@dataclass
class Outcome:
    """The result of a batch. Each entry was applied, was a duplicate or is a dead letter."""

    applied: list[Accepted] = field(default_factory=list)
    duplicates: list[Accepted] = field(default_factory=list)
    dead: list[DeadLetter] = field(default_factory=list)
    signals: list[Emitted] = field(default_factory=list)
    # The keys for which each node ran.
    recomputed: dict[str, list[str]] = field(default_factory=dict)

    def counts(self) -> dict[str, int]:
        """How many times each node ran."""
        return {node: len(keys) for node, keys in self.recomputed.items()}


class Batch(NamedTuple):
    """Log entries, after every check that needs no stored state."""

    entries: Sequence[Entry]
    events: list[Accepted]
    dead: list[DeadLetter]

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> "Batch":
        checked = [accept(entry) for entry in entries]
        events = [item for item in checked if isinstance(item, Accepted)]
        return cls(entries, events, [item for item in checked if isinstance(item, DeadLetter)])


class Engine:
    """Applies events to the state of one universe."""

    def __init__(self, graph: Graph, universe: str, state: State) -> None:
        self.graph = graph
        self.universe = universe
        self.state = state

    def prefetch(self, batch: Batch, fetch: FetchMany) -> None:
        """Fetch the rows that the batch is likely to need, so that `process` seldom waits."""
        wanted = dict.fromkeys(self.state.by_subject.values(), _subjects(batch.events))
        wanted[SEEN] = {item.identity for item in batch.events}
        self.state.prefetch_many(wanted, fetch)

    def process(self, batch: Batch) -> Outcome:
        """Apply a batch. Its writes stay in the state, for the caller to keep or roll back."""
        entries, events, dead = batch
        time = to_text(entries[-1].arrived)
        start = self.state.savepoint()
        outcome = self._attempt(events, time)
        if isinstance(outcome, Exception):
            failed = self._isolate(events, time)
            self.state.rollback(start)
            # The other events run again as one batch, as in a replay that skips the failures.
            positions = {letter.entry.position for letter in failed}
            outcome = self._run([e for e in events if e.entry.position not in positions], time)
            dead = dead + failed
        order = {entry.position: index for index, entry in enumerate(entries)}
        outcome.dead = sorted(dead + outcome.dead, key=lambda letter: order[letter.entry.position])
        return outcome

    def _isolate(self, events: Sequence[Accepted], time: str) -> list[DeadLetter]:
        """Find the events that make scoring raise an error, by halving the batch repeatedly."""
        error = self._attempt(events, time)
        if not isinstance(error, Exception):
            return []
        if len(events) == 1:
            if isinstance(error, InvalidEvent):
                return [DeadLetter(events[0].entry, str(error), events[0].event)]
            reason = f"scoring failed, and the event was undone: {error!r:.300}"
            return [DeadLetter(events[0].entry, reason, events[0].event, error)]
        middle = len(events) // 2
        return self._isolate(events[:middle], time) + self._isolate(events[middle:], time)

    def _attempt(self, events: Sequence[Accepted], time: str) -> Outcome | Exception:
        savepoint = self.state.savepoint()
        try:
            return self._run(events, time)
        except SourceError:
            raise
        except Exception as error:
            self.state.rollback(savepoint)
            return error

    def _run(self, events: Sequence[Accepted], time: str) -> Outcome:
        state, outcome = self.state, Outcome()
        state.prefetch(SEEN, {item.identity for item in events})
        applied_before = state.get(APPLIED, ONLY) or 0
        tx = Propagation(self.graph, state, _subjects(events))
        recorder = Recorder(self.graph, tx)
        for item in events:
            seen = state.get(SEEN, item.identity)
            if seen and seen.fingerprint == item.fingerprint:
                outcome.duplicates.append(item)
                continue
            if seen and seen.fingerprint:
                outcome.dead.append(DeadLetter(item.entry, _reused_id(item), item.event))
                continue
            event, index, savepoint = item.event, len(outcome.applied), state.savepoint()
            stamp = Stamp(item.time, applied_before + index, event.source, event.id, item.priority)
            incoming = Incoming(item.subject, event.data, stamp, bool(event.time))
            tx.begin(index, incoming)
            try:
                recorder.record(item, incoming, retracted=seen is not None)
                outcome.applied.append(item)
            except InvalidEvent as refusal:
                if state.savepoint() != savepoint:
                    raise  # the event has written rows, so the batch must run again without it
                outcome.dead.append(DeadLetter(item.entry, str(refusal), event))
        if outcome.applied:
            state.set(APPLIED, ONLY, applied_before + len(outcome.applied))
        publisher = Publisher(self.universe, tx, [item.event for item in outcome.applied], time)
        publisher.announce()
        tx.recompute()
        for output in self.graph.outputs:
            publisher.offer(output, tx.results(output))
        tx.notify()
        publisher.announce()
        outcome.signals, outcome.recomputed = publisher.signals, tx.recomputed
        return outcome


def _subjects(events: Sequence[Accepted]) -> set[str]:
    return {item.subject for item in events if item.subject}


def _reused_id(item: Accepted) -> str:
    return (
        f"id: {shorten(item.event.id)} from source {shorten(item.event.source)} was already "
        "applied with other content; send a correction under a new id"
    )
