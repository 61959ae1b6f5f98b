"""Compares one result queue with the signals that a replay gives."""

from collections import Counter
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from msgspec import Struct

from worker.audit import past
from worker.store.archive import StreamEntry
from worker.store.store import END, START, Order, Store, order

_NO_LIMIT = order(END)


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
    # By subject: its latest signal, if that differs from its highest version on the queue.
    kept: dict[str, str]

    def bodies(self) -> dict[str, bytes]:
        return {subject: body.encode() for subject, body in self.kept.items()}


EMPTY = Checkpoint(START, 0, sha256().hexdigest(), 0, {})


class Versioned(NamedTuple):
    """A signal with its version. The default stands for no signal."""

    version: int = 0
    body: bytes = b""


class Queue:
    """Reads a result queue alongside the replay, and records how the two differ."""

    def __init__(self, store: Store, stream: str) -> None:
        self.stream = stream
        self._until = START
        self.signals = 0
        # The number of signals that the queue has lost. `Inspection.align` sets it.
        self.lost = 0
        self._digest = sha256()
        self.checkpoint = EMPTY
        self.matches_checkpoint = True
        # Since the checkpoint: above 0 for a signal that the queue lacks, below 0 for an extra one.
        self.balance: Counter[bytes] = Counter()
        # By subject: its highest version, with that signal.
        self.highest: dict[str, Versioned] = {}
        # Subjects whose last entry is not their highest version, which can mislead a consumer.
        self.overwritten: set[str] = set()
        self.misordered: list[bytes] = []
        self._store = store
        self._entries: Iterator[StreamEntry] = iter(())
        self._next: StreamEntry | None = None

    def reopen(self) -> None:
        """Start a new scan after the last entry read, so that `read` sees newer entries."""
        self._entries = past.queue(self._store, self.stream, self._until)
        self._next = next(self._entries, None)

    def read_ahead(self) -> None:
        """Fetch the remaining entries now, so that `read` ignores any that are added later."""
        self.reopen()
        self._entries = iter(list(self._entries))

    def read(self, until: Order = _NO_LIMIT) -> None:
        """Read the entries up to the id `until`, and further while they are in `balance`."""
        while self._next and (self._next.body in self.balance or order(self._next.id) <= until):
            self._until, body = self._next.id, self._next.body
            self._next = next(self._entries, None)
            self.signals += 1
            self._digest.update(body + b"\n")
            self._note(body)
            self.count(body, -1)

    def count(self, body: bytes, change: int) -> None:
        """Add 1 for a signal of the replay, or -1 for one on the queue."""
        if total := self.balance.pop(body, 0) + change:
            self.balance[body] = total

    def new_checkpoint(self, published: dict[str, bytes]) -> Checkpoint:
        """Read the queue to its end, and record it with each subject's latest signal."""
        self.reopen()
        self.read()
        kept = {
            subject: body.decode()
            for subject, body in published.items()
            if body != self.highest.get(subject, Versioned()).body
        }
        return Checkpoint(self._until, self.signals, self._digest.hexdigest(), self.lost, kept)

    def check(self, checkpoint: Checkpoint) -> None:
        """Read up to a checkpoint, and compare with its digest instead of the replay's signals."""
        self.balance.clear()
        self.read(order(checkpoint.until))
        self.checkpoint = checkpoint
        self.matches_checkpoint = checkpoint.sha256 == self._digest.hexdigest()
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
