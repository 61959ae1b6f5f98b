"""Reads what the workers had committed by a moment, whenever those facts became true."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from typing import Any, NamedTuple

from msgspec import DecodeError, Raw, Struct, field, json

from messages.errors import EsgError, shorten
from messages.signals import SIGNAL_TYPES
from messages.streams import FIELD
from worker.formulas.moments import to_micros
from worker.store.store import START, Store, order


class CommitRecord(Struct, frozen=True):
    """An entry of the commit log."""

    number: int
    cursor: str
    entries: int = 0
    dead: int = 0
    failed: list[str] = []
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
    for entry_id, fields in store.scan(store.key("commits"), after, until):
        try:
            yield entry_id.decode(), _decode_commit(fields.get(b"commit", b""))
        except DecodeError as error:
            raise EsgError(
                f"entry {entry_id.decode()} of {store.key('commits')} is damaged: {error}"
            ) from None


def last_commit(store: Store, moment: datetime) -> tuple[str, CommitRecord | None]:
    """The newest commit made by `moment`, and the last stream id that its signals can have."""
    until, found = START, None
    for entry_id, commit in commits(store, until=stream_id(moment)):
        until, found = str(order(entry_id)[0]), commit
    return until, found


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


def signals_of(store: Store, stream: str, subject: str, until: str) -> Iterator[tuple[str, bytes]]:
    """One subject's part of a result queue."""
    quoted = json.encode(subject)
    for entry_id, body in queue(store, stream, until=until):
        if quoted in body and (found := heading(body)) and found.subject == subject:
            yield entry_id, body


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
    latest = {
        stream: body
        for stream in SIGNAL_TYPES
        for _, body in signals_of(store, stream, subject, until)
    }
    return list(latest.values())
