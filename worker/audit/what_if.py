"""Works out what events would do if they were published now. Nothing is written."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from msgspec import Struct, json

from messages.signals import NEWS, SIGNAL_TYPES
from worker.audit.snapshot import Snapshot, consistently
from worker.audit.values import Shift, content_of, shifts
from worker.engine.batch import Outcome
from worker.engine.intake import Entry
from worker.engine.publishing import latest
from worker.engine.sandbox import Sandbox
from worker.methodologies.graph import GRAPH
from worker.store import arrivals
from worker.store.store import Store

T = TypeVar("T")


class Effect(Struct, frozen=True):
    """A result that would change, or an alert that would go out."""

    stream: str
    subject: str
    # Whole results, flags included. `before` is None for a first result and for an alert.
    before: dict[str, Any] | None
    after: dict[str, Any]
    shifts: list[Shift]
    # A company's discount-rate rule before and after, if it would change. If the company has no
    # rule, its status is given instead.
    crosses: tuple[str, str] | None


class RefusedEvent(Struct, frozen=True):
    """An event that would become a dead letter."""

    # The event's place among the given events.
    index: int
    reason: str


class WhatIf(Struct, frozen=True):
    """The outcome of a what-if: which events would be applied, and which results would change."""

    # The number of events in the backlog. They are applied first, so `before` includes them.
    waiting: int
    applied: int
    duplicates: int
    refused: list[RefusedEvent]
    effects: list[Effect]


class Rehearsal:
    """A copy of a universe in memory, as it will be once the workers reach the end of its log."""

    def __init__(self, store: Store, snapshot: Snapshot, now: int, until: str) -> None:
        self.snapshot = snapshot
        self.waiting = 0
        # The newest signals that the waiting entries give, by stream and subject.
        self.pending: dict[tuple[str, str], bytes] = {}
        self.now = now
        self._sandbox = Sandbox(GRAPH, store.universe, snapshot)
        self.state = self._sandbox.state
        for outcome in self._sandbox.run(arrivals.entries(store, snapshot.position.cursor, until)):
            self.waiting += len(outcome.applied) + len(outcome.duplicates) + len(outcome.dead)
            self.pending.update({(s.stream, s.subject): s.body for s in outcome.signals})

    def entries(self, events: Sequence[bytes]) -> list[Entry]:
        """Make log entries for events as if they arrived now. Each position is a list index."""
        return [Entry(str(index), event, self.now) for index, event in enumerate(events)]

    def run(self, events: Sequence[bytes]) -> list[Outcome]:
        return list(self._sandbox.run(self.entries(events)))


def rehearse(store: Store, work: Callable[[Rehearsal], T]) -> T:
    """Call `work` with a `Rehearsal`. The call is repeated if a worker commits meanwhile."""
    end, now = store.newest_id(store.streams.events), store.now() * 1000
    return consistently(store, lambda snapshot: work(Rehearsal(store, snapshot, now, end)))


def what_if(store: Store, events: Sequence[bytes]) -> WhatIf:
    """Run events, given as JSON, after everything that the log holds now."""

    def attempt(rehearsal: Rehearsal) -> WhatIf:
        outcomes = rehearsal.run(events)
        dead = [letter for outcome in outcomes for letter in outcome.dead]
        return WhatIf(
            rehearsal.waiting,
            sum(len(outcome.applied) for outcome in outcomes),
            sum(len(outcome.duplicates) for outcome in outcomes),
            [RefusedEvent(int(letter.entry.position), letter.reason) for letter in dead],
            list(_effects(rehearsal, outcomes)),
        )

    return rehearse(store, attempt)


def _effects(rehearsal: Rehearsal, outcomes: list[Outcome]) -> Iterator[Effect]:
    for stream in SIGNAL_TYPES:
        signals = [s for outcome in outcomes for s in outcome.signals if s.stream == stream]
        if stream in NEWS:
            yield from (Effect(stream, s.subject, None, _read(s.body), [], None) for s in signals)
            continue
        final = sorted({signal.subject: signal.body for signal in signals}.items())
        stored = rehearsal.snapshot.fetch(latest(stream).name, [subject for subject, _ in final])
        for (subject, body), current in zip(final, stored, strict=True):
            last = rehearsal.pending.get((stream, subject), current)
            before, after = _read(last) if last else None, _read(body)
            if before != after:
                moved = shifts(before, after) if before else []
                crosses = _crossing(before, after) if stream == "valuation" else None
                yield Effect(stream, subject, before, after, moved, crosses)


def _read(body: bytes) -> dict[str, Any]:
    return content_of(json.decode(body))


def _crossing(before: dict[str, Any] | None, after: dict[str, Any]) -> tuple[str, str] | None:
    if before is None:
        return None
    old, new = (result["risk"] or result["status"] for result in (before, after))
    return None if old == new else (old, new)
