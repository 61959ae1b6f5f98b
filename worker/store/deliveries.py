"""The record of deliveries: who sent each file or batch, and where its events are in the log.

The stream `deliveries` has one short entry for each, and is archived with the log. That is all
that a batch costs. The hash `deliveries:notes` holds what is learnt later, and the ids by name.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from msgspec import Struct, json
from redis.exceptions import NoPermissionError, OutOfMemoryError, ResponseError

from messages.appending import Appender, Overloaded
from messages.errors import EsgError
from worker.store.archive import StreamEntry
from worker.store.lookup import Lookup
from worker.store.store import Store, just_before, order

DELIVERIES = "deliveries"
_NOTES = "deliveries:notes"
# The identities of the events that an undo has taken back.
_UNDONE = "deliveries:undone"
_NOTE_KINDS = ("spans", "tally", "moved", "undo")

Via = Literal["publish", "inbox", "console", "webhook", "submit", "undo"]


class DeliveryOrigin(Struct, frozen=True, array_like=True):
    """Where a delivery came from."""

    via: Via
    # A login, a console user, or the `source` of a batch's first event.
    by: str
    # A path or an address.
    place: str = ""
    # A file's name without its folder. A batch has none.
    name: str = ""


class Span(NamedTuple):
    """A run of entries in the log, with no other sender's in between."""

    first: str
    last: str
    events: int


class Recorded(NamedTuple):
    """A delivery as it is stored."""

    id: str
    origin: DeliveryOrigin
    spans: list[Span]
    # JSON by kind: `tally`, `moved` and `undo`.
    notes: dict[str, bytes]


class Outgoing(Appender):
    """A delivery that is being sent. Each part is recorded in the step that stores its events.

    If the login may not write the record, the events go without it, and `id` stays None.
    """

    def __init__(
        self, store: Store, origin: DeliveryOrigin, delivery_id: str | None = None
    ) -> None:
        super().__init__(store.client, store.streams)
        self.id = delivery_id
        self.spans: list[Span] = []
        self._store, self._origin = store, origin
        self._may_record = True

    def add(self, events: Sequence[bytes | str]) -> list[str]:
        try:
            positions = self._add_recorded(events) if self._may_record else super().add(events)
        except NoPermissionError:
            self._may_record = False
            positions = super().add(events)
        if positions:
            self.spans.append(Span(positions[0], positions[-1], len(positions)))
        return positions

    def finish(self, tally: object) -> None:
        """Record a file's counts. A delivery of a file without counts was interrupted."""
        if not (self.id or self.spans):
            self.add([])
        if self.id:
            note(self._store, self.id, "tally", tally)

    def _add_recorded(self, events: Sequence[bytes | str]) -> list[str]:
        store, origin = self._store, self._origin
        keys = [store.streams.events, store.key(DELIVERIES), store.key(_NOTES)]
        arguments = [self.id or "", json.encode(origin), origin.name, *events]
        try:
            delivery_id, *positions = map(bytes.decode, store.run("deliver", keys, arguments))
        except OutOfMemoryError:
            raise Overloaded("the server is out of memory") from None
        self.id = delivery_id or None
        return positions


class _Sourced(Struct):
    source: str


def send_batch(
    store: Store, events: Sequence[bytes], via: Via, place: str, timeout: float
) -> list[str]:
    """Add all of the events, or raise Overloaded and add none if no room comes in time."""
    source = ""
    with suppress(IndexError, ValueError, RecursionError):
        source = json.decode(events[0], type=_Sourced).source
    delivery = Outgoing(store, DeliveryOrigin(via, source[:100], place[:100]))
    delivery.wait_for_room(timeout)
    return delivery.add(events) if events else []


def note(store: Store, delivery_id: str, kind: str, value: Any) -> None:
    """Store a note on a delivery, if this login is allowed to and the server has room."""
    with suppress(ResponseError):
        store.client.hset(store.key(_NOTES), f"{delivery_id} {kind}", json.encode(value))


def newest(store: Store, count: int, until: str = "+") -> list[Recorded]:
    """The last deliveries up to an id, newest first, archived or not."""
    return _with_notes(store, Lookup(store).newest(DELIVERIES, count, until))


def get(store: Store, delivery_id: str) -> Recorded | None:
    found = list(store.scan(store.key(DELIVERIES), just_before(delivery_id), delivery_id))
    return next(iter(_with_notes(store, found)), None)


def named(store: Store, name: str) -> Iterator[Recorded]:
    """The deliveries of a file name, newest first."""
    ids = (store.client.hget(store.key(_NOTES), f"name {name}") or b"").decode().split()
    return filter(None, (get(store, delivery_id) for delivery_id in reversed(ids)))


def entries(store: Store, spans: Sequence[Span]) -> Iterator[StreamEntry]:
    """The entries of the log in these spans, archived or not."""
    if not spans:
        return
    left, found = deque(spans), 0
    for entry in store.scan(store.streams.events, just_before(spans[0].first), spans[-1].last):
        at = order(entry.id)
        while at > order(left[0].last):
            left.popleft()
        if at >= order(left[0].first):
            found += 1
            yield entry
    if missing := sum(span.events for span in spans) - found:
        raise EsgError(f"{missing:,} of the delivery's events are missing from the log")


def holds(spans: Sequence[Span], position: str) -> bool:
    """Whether an entry of the log is in one of these spans."""
    return bool(position) and any(order(a) <= order(position) <= order(b) for a, b, _ in spans)


def mark_undone(store: Store, identities: Iterable[str]) -> None:
    store.client.hset(store.key(_UNDONE), mapping=dict.fromkeys(identities, ""))


def any_undone(store: Store) -> bool:
    """Whether any event was ever undone. It is False if this login may not read the marks."""
    with suppress(NoPermissionError):
        return store.exists(store.key(_UNDONE))
    return False


def undone_among(store: Store, identities: Sequence[str]) -> set[str]:
    """Return the identities, among these, of the events that an undo has taken back."""
    marks = store.fetch(_UNDONE, identities) if any_undone(store) else []
    return {name for name, mark in zip(identities, marks, strict=False) if mark is not None}


def _with_notes(store: Store, found: Sequence[StreamEntry]) -> list[Recorded]:
    names = [f"{entry.id} {kind}" for entry in found for kind in _NOTE_KINDS]
    values, records = iter(store.fetch(_NOTES, names)), []
    for entry_id, fields in found:
        notes = {kind: value for kind in _NOTE_KINDS if (value := next(values))}
        words = (fields[b"span"] + b" " + notes.pop("spans", b"")).decode().split()
        spans = [Span(a, b, int(count)) for a, b, count in (word.split(",") for word in words)]
        origin = json.decode(fields[b"origin"], type=DeliveryOrigin)
        records.append(Recorded(entry_id, origin, spans, notes))
    return records
