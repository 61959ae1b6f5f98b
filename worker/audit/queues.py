"""Compares one result queue with the signals that a replay gives."""

from collections import Counter
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from msgspec import Struct

from worker.audit import past
from worker.store.archive import StreamEntry
from worker.store.store import START, Order, Store, order


class Checkpoint(Struct, frozen=True):
    """A record of a queue as a rebuild left it.

    Signals that went out under a faulty formula or from a damaged row cannot be reproduced, and
    must stay on record. So up to a checkpoint, a queue is checked against this digest instead.
    """

    until: str
    signals: int
    sha256: str
    # Signals that commits had appended and that the queue no longer held.
    lost: int
    # By subject: a latest signal that is not the queue's.
    kept: dict[str, str]

    def bodies(self) -> dict[str, bytes]:
        return {subject: body.encode() for subject, body in self.kept.items()}


EMPTY = Checkpoint(START, 0, sha256().hexdigest(), 0, {})


class Versioned(NamedTuple):
    """A signal with its version. The default stands for no signal."""

    version: int = 0
    body: bytes = b""


class Queue:
    """Reads a queue once, in step with the replay."""

    def __init__(self, store: Store, stream: str) -> None:
        self.stream = stream
        self.until = START
        self.signals = 0
        # Signals that commits appended and that it no longer holds. `Inspection.align` sets it.
        self.lost = 0
        self.digest = sha256()
        self.checkpoint = EMPTY
        self.matches_checkpoint = True
        # Since the checkpoint: above 0 for a signal that the queue lacks, below 0 for an extra one.
        self.balance: Counter[bytes] = Counter()
        # By subject: its highest version, with that signal.
        self.highest: dict[str, Versioned] = {}
        # Subjects whose last entry is not that signal. A consumer that keeps the last is misled.
        self.overwritten: set[str] = set()
        self.misordered: list[bytes] = []
        self._store = store
        self._entries: Iterator[StreamEntry] = iter(())
        self._next: StreamEntry | None = None

    def reopen(self) -> None:
        """Let `read` reach the entries that have been appended since."""
        self._entries = past.queue(self._store, self.stream, self.until)
        self._next = next(self._entries, None)

    def read_ahead(self) -> None:
        """Fetch the rest now, so that `read` takes nothing that is appended later."""
        self.reopen()
        self._entries = iter(list(self._entries))

    def read(self, until: Order | None) -> None:
        """Take the entries up to an id (or all), and beyond it those that are expected."""
        while self._next and (
            until is None or self._next.body in self.balance or order(self._next.id) <= until
        ):
            self.until, body = self._next.id, self._next.body
            self._next = next(self._entries, None)
            self.signals += 1
            self.digest.update(body + b"\n")
            self._note(body)
            self.count(body, -1)

    def count(self, body: bytes, change: int) -> None:
        if total := self.balance.pop(body, 0) + change:
            self.balance[body] = total

    def check(self, checkpoint: Checkpoint) -> None:
        self.balance.clear()
        self.read(order(checkpoint.until))
        self.checkpoint, self.matches_checkpoint = (
            checkpoint,
            checkpoint.sha256 == self.digest.hexdigest(),
        )
        self.balance.clear()
        self.misordered.clear()

    def _note(self, body: bytes) -> None:
        if not (found := past.heading(body)):
            return
        version, best = self.highest.get(found.subject, Versioned())
        if found.data.version > version:
            self.highest[found.subject] = Versioned(found.data.version, body)
        elif body != best:
            self.overwritten.add(found.subject)
            self.misordered.append(body)
            return
        self.overwritten.discard(found.subject)
