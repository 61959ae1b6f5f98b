"""Turns an entry of the log into a valid event with its time, or into a dead letter."""

from collections.abc import Iterable, Set
from contextlib import suppress
from hashlib import blake2b
from sys import intern
from typing import NamedTuple

from msgspec import DecodeError, Raw, Struct, json

from messages.errors import InvalidEvent
from messages.events import Event, decode, parse_event
from messages.streams import FIELD
from worker.engine.facts import ORDINARY
from worker.engine.tables import ONLY
from worker.formulas.moments import DAY, to_micros, to_text

_canonical = json.Encoder(order="sorted").encode

# Format 1 ranked sources by dating their events in the first ten seconds of 1970.
_FORMAT_1_PRIORITIES = {rank * 1_000_000: rank for rank in range(1, ORDINARY)}


class Entry(NamedTuple):
    """One entry of the event log. Times are in microseconds."""

    position: str
    raw: bytes
    arrived: int
    # Set where the entry is refused before it is read, as when it has no `event` field.
    refusal: str | None = None
    # A retried event's default time is its first arrival. A later time would mask newer facts.
    first_arrived: int | None = None


class EventId(Struct, frozen=True, gc=False):
    """The source and id that name an event in a signal's `causes`."""

    source: str
    id: str


_read_id = json.Decoder(EventId).decode


class Accepted(Struct, frozen=True, gc=False):
    """An entry that holds a valid event."""

    entry: Entry
    event: Event
    # The subject is interned, because it is about to be looked up in a dozen tables.
    subject: str
    time: int
    priority: int
    # The event's `data` as JSON, with sorted keys.
    data: Raw
    identity: str
    fingerprint: str


class DeadLetter(NamedTuple):
    """An entry that is refused, with the reason."""

    entry: Entry
    reason: str
    event: Event | None = None
    # The error that scoring raised, if any. It is kept for its traceback.
    error: Exception | None = None

    @property
    def claimed(self) -> dict[str, str]:
        """The `source` and `id` of an invalid event, as far as they can be read."""
        try:
            document = decode(self.entry.raw)
        except InvalidEvent:
            return {}
        names = ("source", "id") if isinstance(document, dict) else ()
        return {name: str(document[name])[:200] for name in names if name in document}


def missing_field(fields: list[str]) -> str:
    return f"the stream entry has no `{FIELD}` field; it has {', '.join(fields)[:200]}"


def accept(entry: Entry) -> Accepted | DeadLetter:
    """Turn an entry into an accepted event or a dead letter, by checks that need no state."""
    if entry.refusal:
        return DeadLetter(entry, entry.refusal)
    try:
        event = parse_event(entry.raw)
    except InvalidEvent as error:
        return DeadLetter(entry, str(error))
    stated = to_micros(event.time) if event.time else None
    if stated is not None and stated > entry.arrived + DAY:
        reason = (
            f"time: expected at most a day after arrival ({to_text(entry.arrived)}), got "
            f"{event.time}; a time in the future would mask later updates"
        )
        return DeadLetter(entry, reason, event)
    time = stated if stated is not None else entry.first_arrived or entry.arrived
    # Encode the validated values, so that spacing, key order and 4 or 4.0 make no difference.
    data = Raw(_canonical(event.data.model_dump(exclude_unset=True)))
    return Accepted(
        entry,
        event,
        intern(event.subject or ONLY),
        time,
        event.esgpriority or _FORMAT_1_PRIORITIES.get(time, ORDINARY),
        data,
        identity(event.source, event.id),
        _digest((event.type, event.subject, stated, data, event.esgpriority), 8),
    )


def find_events(entries: Iterable[Entry], ids: Set[EventId]) -> dict[EventId, Accepted]:
    """Find the first valid event with each of these ids. Stop reading once all are found."""
    found: dict[EventId, Accepted] = {}
    for entry in entries if ids else ():
        with suppress(DecodeError, UnicodeDecodeError, RecursionError):
            if (name := _read_id(entry.raw)) in ids and isinstance(item := accept(entry), Accepted):
                found.setdefault(name, item)
        if len(found) == len(ids):
            break
    return found


def identity(source: str, event_id: str) -> str:
    """The key of an event: a digest of its source and id."""
    return _digest((source, event_id), 16)


def _digest(value: object, size: int) -> str:
    return blake2b(_canonical(value), digest_size=size).hexdigest()
