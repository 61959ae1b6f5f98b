"""Traces events back to the file and row that they came from."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from msgspec import Struct

from messages.errors import EsgError
from worker.engine.history import SEEN
from worker.engine.intake import identity
from worker.engine.state import State
from worker.feeds.formats.cloud_events import envelope
from worker.feeds.scratch import batched
from worker.store import arrivals, deliveries
from worker.store.archive import StreamEntry
from worker.store.lookup import Lookup
from worker.store.store import Store, order

_CHUNK = 2000
_NEARBY_DELIVERIES = 100


class Place(Struct, gc=False):
    """An event, with its file and row where they are known."""

    source: str
    id: str
    # The id of its entry in the log. In a preview, its index among the previewed events.
    entry: str = ""
    file: str | None = None
    row: int | None = None

    def __str__(self) -> str:
        if self.file and self.row:
            return f"{self.file}, row {self.row}"
        return f"event {self.id} " + (f"in {self.file}" if self.file else f"from {self.source}")


class SentEvent(Struct, array_like=True, gc=False):
    """An event of a delivery."""

    place: Place
    type: str
    subject: str | None
    # Its key in STATEMENTS. The key is empty unless this delivery applied the event.
    statement: str = ""


def sent_as(
    entry: str, raw: bytes, file: str | None = None, row: int | None = None
) -> SentEvent | None:
    """Read an event's envelope. Return None if the bytes are not an event."""
    try:
        found = envelope(raw)
    except ValueError:
        return None
    if row is None and isinstance(found.file, str) and isinstance(found.row, int):
        file, row = found.file, found.row
    return SentEvent(Place(found.source, found.id, entry, file, row), found.type, found.subject)


def from_log(entries: Iterable[StreamEntry], file: str | None = None) -> Iterator[SentEvent]:
    return filter(None, (sent_as(entry.id, entry.body, file) for entry in entries))


def only_applied(state: State, events: Iterable[SentEvent]) -> Iterator[list[SentEvent]]:
    """Leave out the events that were refused, and those that repeat an earlier entry."""
    for chunk in batched(events, _CHUNK):
        names = [identity(one.place.source, one.place.id) for one in chunk]
        seen, applied = state.rows(SEEN, names), []
        for one, name in zip(chunk, names, strict=True):
            if name in seen and seen[name].entry == one.place.entry:
                one.statement = seen[name].statement
                applied.append(one)
        yield applied


def by_entry(places: Iterable[Place]) -> dict[str, list[Place]]:
    grouped: dict[str, list[Place]] = {}
    for place in places:
        grouped.setdefault(place.entry, []).append(place)
    return grouped


def locate(store: Store, places: Iterable[Place]) -> None:
    """Fill in each place's file and row from the log. Without the archive, some stay unknown."""
    wanted = by_entry(place for place in places if "-" in place.entry and not place.file)
    near: list[deliveries.Recorded] = []
    with suppress(EsgError):
        entries = Lookup(store).first_from("events", ids := sorted(wanted, key=order))
        for found in from_log(e for e, at in zip(entries, ids, strict=True) if e and e.id == at):
            entry, file = found.place.entry, found.place.file
            if not (file or _holder(near, entry)):
                arrived = arrivals.arrival_of(store, entry) // 1000
                near = deliveries.newest(store, _NEARBY_DELIVERIES, str(arrived + 100))
            for place in wanted[entry]:
                place.file, place.row = file or _holder(near, entry), found.place.row


def _holder(near: list[deliveries.Recorded], entry: str) -> str | None:
    for one in near:
        if deliveries.holds(one.spans, entry):
            return one.origin.name or f"{one.origin.via} delivery {one.id}"
    return None
