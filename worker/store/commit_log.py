"""Reads the list of commits, which says where each batch ended and when it was committed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from msgspec import DecodeError, Struct, field, json

from messages.errors import EsgError
from worker.engine.intake import Entry
from worker.store.archive import StreamEntry
from worker.store.lookup import Lookup
from worker.store.store import START, Store, arrival, order


class ArrivalBounds(NamedTuple):
    """The earliest and the latest time at which a batch's entries arrived, in milliseconds."""

    earliest: int
    latest: int

    def apply(self, entry: Entry) -> Entry:
        """The entry, with its arrival moved inside the bounds."""
        arrived = min(max(entry.arrived, self.earliest * 1000), self.latest * 1000)
        first = entry.first_arrived and min(entry.first_arrived, arrived)
        return entry._replace(arrived=arrived, first_arrived=first)


class CommitRecord(Struct, frozen=True):
    """The details that a commit records in the list of commits."""

    number: int
    cursor: str
    rules: int = 1
    bounds: ArrivalBounds | None = None
    entries: int = 0
    applied: int = 0
    # The events applied by this commit and all before it. Format 1 does not record it.
    applied_in_all: int | None = None
    dead: int = 0
    failed: tuple[str, ...] = ()
    # Only in the last commit of a rebuild or an upgrade: how it left each result queue.
    checkpoints: dict[str, Any] | None = field(default=None, name="seals")


class Committed(NamedTuple):
    """A commit with its entry id, which says when it was made."""

    id: str
    record: CommitRecord

    def covers(self, position: str) -> bool:
        """Whether this commit or an earlier one took an entry of the log."""
        return order(self.record.cursor) >= order(position)

    def dated(self, entry: Entry) -> Entry:
        """An entry of this commit, with the arrival that its worker gave it."""
        if self.record.bounds:
            return self.record.bounds.apply(entry)
        if self.record.rules == 1 and entry.arrived > (made := arrival(self.id)):
            # Rules version 1 trusted the id. Its accepted events stay, but mask no later fact.
            return entry._replace(first_arrived=min(entry.first_arrived or made, made))
        return entry


def parse(entry: StreamEntry) -> Committed:
    try:
        return Committed(entry.id, json.decode(entry.fields.get(b"commit", b""), type=CommitRecord))
    except DecodeError as error:
        raise EsgError(f"entry {entry.id} of the list of commits is damaged: {error}") from None


def commits(store: Store, after: str = START, until: str = "+") -> Iterator[Committed]:
    """The commits in a range of ids, oldest first, archived or not."""
    return map(parse, store.scan(store.key("commits"), after, until))


def last_commit(store: Store, until: str = "+") -> Committed | None:
    """The newest commit up to an id, or to the end of a millisecond."""
    return next(map(parse, Lookup(store).newest("commits", 1, until)), None)
