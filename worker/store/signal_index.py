"""Lists where each subject's signals are on a result queue, so that no reader scans the queue.

Commits do not write the index. A worker extends it when it has time, and a reader scans the few
signals after its mark. It is derived from the queues alone, so deleting it loses nothing.

Each queue has one hash. The field "mark" is the last entry that is listed. "last SUBJECT" is the
number of that subject's full pages, followed by its newest entry ids. "N SUBJECT" is full page N.
"""

import time
from bisect import bisect_right
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from msgspec import DecodeError, Struct, json

from messages.errors import EsgError
from messages.signals import SIGNAL_TYPES
from worker.store.archive import StreamEntry
from worker.store.store import START, Order, Store, order

PAGE_IDS = 64
# A reader scans this many signals in a few milliseconds, so fewer are not worth a write.
FEWEST_SIGNALS = 200
_SIGNALS_AT_ONCE = 20_000


class _Named(Struct):
    subject: str


_decode_subject = json.Decoder(_Named).decode


class SubjectIndex(NamedTuple):
    """A subject's part of the index of one queue."""

    store: Store
    stream: str
    subject: str
    mark: str
    pages: int
    newest: list[str]

    @classmethod
    def of(cls, store: Store, stream: str, subject: str) -> "SubjectIndex":
        mark, last = store.fetch(_name(stream), ["mark", f"last {subject}"])
        return cls(store, stream, subject, mark.decode() if mark else START, *_unpack(last))

    def ids(self) -> list[str]:
        """The ids of all the subject's signals up to the mark."""
        return [*chain.from_iterable(self._pages(*range(self.pages))), *self.newest]

    def last_id(self, until: Order) -> str | None:
        """The id of the subject's last indexed signal at or before `until`."""

        def page(number: int) -> list[str]:
            return self.newest if number == self.pages else self._pages(number)[0]

        if not self.newest:
            return None
        number = bisect_right(range(self.pages + 1), until, key=lambda n: order(page(n)[0]))
        ids = page(number - 1) if number else []
        return ids[bisect_right(ids, until, key=order) - 1] if ids else None

    def _pages(self, *numbers: int) -> list[list[str]]:
        pages = self.store.fetch(_name(self.stream), [f"{n} {self.subject}" for n in numbers])
        if None in pages:
            key = self.store.key(_name(self.stream))
            raise EsgError(f"{key} is incomplete: delete it, and a worker makes it again")
        return [page.decode().split() for page in pages if page]


def extend(store: Store, seconds: float | None = None, *, every_signal: bool = False) -> bool:
    """Index the signals that have gone out since the last call. Return False if time ran out."""
    deadline = None if seconds is None else time.monotonic() + seconds
    for stream in SIGNAL_TYPES:
        while _extend_once(store, stream, 1 if every_signal else FEWEST_SIGNALS):
            if deadline is not None and time.monotonic() > deadline:
                return False
    return True


def _extend_once(store: Store, stream: str, fewest: int) -> bool:
    [stored] = store.fetch(_name(stream), ["mark"])
    mark = stored.decode() if stored else START
    entries = list(islice(store.scan(store.streams.signals(stream), mark), _SIGNALS_AT_ONCE))
    if len(entries) < fewest:
        return False
    added, last = _by_subject(entries), entries[-1].id
    values = ["mark", last]
    lasts = store.fetch(_name(stream), [f"last {subject}" for subject in added])
    for (subject, new), raw in zip(added.items(), lasts, strict=True):
        pages, ids = _unpack(raw)
        ids += new
        full = (len(ids) - 1) // PAGE_IDS
        for n in range(full):
            values += (f"{pages + n} {subject}", " ".join(ids[n * PAGE_IDS : (n + 1) * PAGE_IDS]))
        values += (f"last {subject}", " ".join([str(pages + full), *ids[full * PAGE_IDS :]]))
    keys = [store.key(_name(stream)), store.key("meta")]
    return bool(store.run("signal_index", keys, [mark, *values]))


def misplaced(store: Store, stream: str) -> list[str]:
    """The subjects that have a signal before the mark which the index does not list."""
    name = _name(stream)
    rows = store.fetch_together({name: None})[1][name]
    listed: dict[str, list[str]] = {}
    for field, last in rows.items():
        if field.startswith("last "):
            subject, (pages, newest) = field.removeprefix("last "), _unpack(last)
            full = b" ".join(rows.get(f"{n} {subject}") or b"" for n in range(pages))
            listed[subject] = [*full.decode().split(), *newest]
    mark = (rows.get("mark") or START.encode()).decode()
    found = _by_subject(store.scan(store.streams.signals(stream), until=mark))
    # A listed signal that the queue has lost is a fault of the queue, and readers skip it.
    return sorted(one for one, ids in found.items() if not set(ids) <= set(listed.get(one, ())))


def _by_subject(entries: Iterable[StreamEntry]) -> dict[str, list[str]]:
    ids: dict[str, list[str]] = {}
    for entry in entries:
        # `esg verify` reports an entry that is no signal.
        with suppress(DecodeError, UnicodeDecodeError):
            ids.setdefault(_decode_subject(entry.body).subject, []).append(entry.id)
    return ids


def _unpack(last: bytes | None) -> tuple[int, list[str]]:
    pages, *ids = (last or b"0").decode().split()
    return int(pages), ids


def _name(stream: str) -> str:
    return f"index:{stream}"
