"""Reads the signals that had been committed by a given time, whatever the dates of their facts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time

from msgspec import DecodeError, Raw, Struct, json

from messages.errors import EsgError, shorten
from messages.signals import SIGNAL_TYPES
from worker.formulas.moments import to_micros
from worker.store.archive import StreamEntry
from worker.store.commit_log import commits, last_commit
from worker.store.lookup import Lookup
from worker.store.signal_index import SubjectIndex
from worker.store.store import START, Store, end_of, millisecond, order


class _Data(Struct):
    version: int
    flags: Raw
    causes: Raw


class SignalHeading(Struct):
    """The subject and version of a signal."""

    subject: str
    data: _Data


_decode_heading = json.Decoder(SignalHeading).decode


def parse_moment(text: str, *, starts: bool = False) -> datetime:
    """Parse a time with its UTC offset, or a date: its end in UTC, or with `starts` its start."""
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), time.min if starts else time.max, UTC)
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text.upper())).tzinfo:
            return moment
    raise EsgError(
        "expected a date such as 2026-10-28, or a time with its UTC offset such as "
        f"2026-10-28T09:00:00+07:00, got {shorten(text)}"
    )


def stream_id(moment: datetime) -> str:
    """The stream id at which a scan must end to include all of a moment's millisecond."""
    return str(max(0, to_micros(moment) // 1000))


def signals_until(store: Store, moment: datetime | None) -> str:
    """The last stream id that a signal can have if it was committed by `moment`."""
    commit = last_commit(store, stream_id(moment) if moment else "+")
    return str(millisecond(commit.id)) if commit else START


def applied_by(store: Store, moment: datetime) -> int:
    """How many events the workers had applied by a moment."""
    commit = last_commit(store, stream_id(moment))
    if commit and commit.record.applied_in_all is not None:
        return commit.record.applied_in_all
    return sum(one.applied for _, one in commits(store, until=stream_id(moment)))


def heading(body: bytes) -> SignalHeading | None:
    """Read a signal's heading. Return None for an entry that is no signal."""
    try:
        return _decode_heading(body)
    except (DecodeError, UnicodeDecodeError):
        return None


def queue(store: Store, stream: str, after: str = START, until: str = "+") -> Iterator[StreamEntry]:
    """The entries of a result queue, oldest first."""
    return store.scan(store.streams.signals(stream), after, until)


def signals_of(lookup: Lookup, index: SubjectIndex, until: str) -> list[StreamEntry]:
    """List one subject's signals on a result queue, up to the id `until`."""
    ids = [entry_id for entry_id in index.ids() if order(entry_id) <= end_of(until)]
    return [*_entries(lookup, index, ids), *_unlisted(index, until)]


def _entries(lookup: Lookup, index: SubjectIndex, ids: Sequence[str]) -> Iterator[StreamEntry]:
    """Yield the signals with these ids, and skip any that the queue has lost."""
    for wanted, entry in zip(ids, lookup.first_from(f"signals:{index.stream}", ids), strict=True):
        if entry and entry.id == wanted and heading(entry.body):
            yield entry


def _unlisted(index: SubjectIndex, until: str) -> Iterator[StreamEntry]:
    """Yield the subject's signals that have not been indexed yet."""
    quoted = json.encode(index.subject)
    for entry in queue(index.store, index.stream, index.mark, until):
        if quoted in entry.body and (one := heading(entry.body)) and one.subject == index.subject:
            yield entry


def all_as_of(store: Store, stream: str, moment: datetime) -> list[bytes]:
    """Every subject's latest signal on one stream at a moment, in order of subject.

    It is `results.all_current` for a past time. `parse_moment` reads that time from a user's text.
    """
    bodies = (entry.body for entry in queue(store, stream, until=signals_until(store, moment)))
    latest = {found.subject: body for body in bodies if (found := heading(body))}
    return [body for _, body in sorted(latest.items())]


def as_of(store: Store, subject: str, moment: datetime) -> list[bytes]:
    """A subject's latest signal at a moment, on each stream that had one."""
    until = signals_until(store, moment)
    lookup, bodies = Lookup(store), []
    for stream in SIGNAL_TYPES:
        index = SubjectIndex.of(store, stream, subject)
        found = list(_unlisted(index, until))
        if not found and (last := index.last_id(end_of(until))):
            found = list(_entries(lookup, index, [last])) or signals_of(lookup, index, until)
        bodies += [entry.body for entry in found[-1:]]
    return bodies
