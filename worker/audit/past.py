"""Reads what the workers had committed by a moment, whenever those facts became true."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time
from typing import Any, NamedTuple

from msgspec import DecodeError, Raw, Struct, field, json

from messages.errors import EsgError, shorten
from messages.signals import SIGNAL_TYPES
from messages.streams import FIELD
from worker.formulas.moments import to_micros
from worker.store.archive import StreamEntry
from worker.store.arrivals import Dating
from worker.store.lookup import Lookup
from worker.store.signal_index import Listed
from worker.store.store import START, Order, Store, order

_LAST_SEQUENCE = 2**64 - 1


class CommitRecord(Dating, frozen=True, kw_only=True):
    """An entry of the commit log."""

    number: int
    entries: int = 0
    applied: int = 0
    # The events applied by this commit and all before it. Format 1 does not record it.
    applied_in_all: int | None = None
    dead: int = 0
    failed: tuple[str, ...] = ()
    # Only in the last commit of a rebuild or an upgrade: how it left each result queue.
    checkpoints: dict[str, Any] | None = field(default=None, name="seals")


class QueueEntry(NamedTuple):
    id: str
    body: bytes


class _Data(Struct):
    version: int
    flags: Raw
    causes: Raw


class Heading(Struct):
    """The subject and version of a signal."""

    subject: str
    data: _Data


_decode_commit = json.Decoder(CommitRecord).decode
_decode_heading = json.Decoder(Heading).decode


def parse_moment(text: str) -> datetime:
    """A time with its UTC offset, or a date, which stands for the end of that day in UTC."""
    try:
        return datetime.combine(date.fromisoformat(text), time.max, UTC)
    except ValueError:
        try:
            moment = datetime.fromisoformat(text.upper())
        except ValueError:
            moment = None
    if moment is None or moment.tzinfo is None:
        raise EsgError(
            "expected a date such as 2026-10-28, or a time with its UTC offset such as "
            f"2026-10-28T09:00:00+07:00, got {shorten(text)}"
        )
    return moment


def stream_id(moment: datetime) -> str:
    """The stream id at which a scan must end to include all of a moment's millisecond."""
    return str(max(0, to_micros(moment) // 1000))


def commits(
    store: Store, after: str = START, until: str = "+"
) -> Iterator[tuple[str, CommitRecord]]:
    """Each commit with its entry id, which says when it was made."""
    return (_commit(store, entry) for entry in store.scan(store.key("commits"), after, until))


def _commit(store: Store, entry: StreamEntry) -> tuple[str, CommitRecord]:
    entry_id, fields = entry
    try:
        return entry_id.decode(), _decode_commit(fields.get(b"commit", b""))
    except DecodeError as error:
        raise EsgError(
            f"entry {entry_id.decode()} of {store.key('commits')} is damaged: {error}"
        ) from None


def last_commit(store: Store, moment: datetime | None) -> tuple[str, CommitRecord | None]:
    """The newest commit made by `moment`, and the last stream id that its signals can have."""
    until = _end(stream_id(moment)) if moment else (_LAST_SEQUENCE, _LAST_SEQUENCE)
    if not (entry := Lookup(store).last_until("commits", until)):
        return START, None
    entry_id, record = _commit(store, entry)
    return str(order(entry_id)[0]), record


def applied_by(store: Store, moment: datetime) -> int:
    """How many events the workers had applied by a moment."""
    until, record = last_commit(store, moment)
    if record and record.applied_in_all is not None:
        return record.applied_in_all
    return sum(one.applied for _, one in commits(store, until=until))


def _end(until: str) -> Order:
    """The last id of a millisecond."""
    return order(until)[0], _LAST_SEQUENCE


def heading(body: bytes) -> Heading | None:
    """Read a signal's heading. Return None for an entry that is no signal."""
    try:
        return _decode_heading(body)
    except (DecodeError, UnicodeDecodeError):
        return None


def queue(store: Store, stream: str, after: str = START, until: str = "+") -> Iterator[QueueEntry]:
    """The entry ids and bodies of a result queue, oldest first."""
    for entry_id, fields in store.scan(store.streams.signals(stream), after, until):
        yield QueueEntry(entry_id.decode(), fields.get(FIELD.encode(), b""))


def signals_of(lookup: Lookup, listed: Listed, until: str) -> list[QueueEntry]:
    """One subject's part of a result queue."""
    ids = [entry_id for entry_id in listed.ids() if order(entry_id) <= _end(until)]
    return [*_entries(lookup, listed, ids), *_unlisted(listed, until)]


def _entries(lookup: Lookup, listed: Listed, ids: Sequence[str]) -> Iterator[QueueEntry]:
    """The signals with these ids, but none that the queue has lost."""
    for wanted, entry in zip(ids, lookup.first_from(f"signals:{listed.stream}", ids), strict=True):
        if entry and entry[0].decode() == wanted and heading(body := entry[1][FIELD.encode()]):
            yield QueueEntry(wanted, body)


def _unlisted(listed: Listed, until: str) -> Iterator[QueueEntry]:
    """The subject's signals that are too new for the index."""
    quoted = json.encode(listed.subject)
    for entry in queue(listed.store, listed.stream, listed.mark, until):
        if quoted in entry.body and (one := heading(entry.body)) and one.subject == listed.subject:
            yield entry


def all_as_of(store: Store, stream: str, moment: datetime) -> list[bytes]:
    """Every subject's latest signal on one stream at a moment, in order of subject.

    Like `results.all_current`. `parse_moment` reads the moment from a user's text.
    """
    until, _ = last_commit(store, moment)
    bodies = (body for _, body in queue(store, stream, until=until))
    latest = {found.subject: body for body in bodies if (found := heading(body))}
    return [body for _, body in sorted(latest.items())]


def as_of(store: Store, subject: str, moment: datetime) -> list[bytes]:
    """A subject's latest signal at a moment, on each stream that had one."""
    until, _ = last_commit(store, moment)
    lookup, bodies = Lookup(store), []
    for stream in SIGNAL_TYPES:
        listed = Listed.of(store, stream, subject)
        found = list(_unlisted(listed, until))
        if not found and (last := listed.last_id(_end(until))):
            found = list(_entries(lookup, listed, [last])) or signals_of(lookup, listed, until)
        bodies += [entry.body for entry in found[-1:]]
    return bodies
