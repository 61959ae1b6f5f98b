"""Facts that came before anything said which company their identifier belongs to.

They are filed under the identifier itself. Once a company is known to have it, they are stated
again under that company's subject, so that the order of files makes no difference.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from msgspec import json

from messages.errors import InvalidEvent
from messages.events import parse_event
from worker.feeds.mapping.shapes import COMPANY_FIELDS
from worker.feeds.matching.directory import Directory, is_stand_in, value
from worker.feeds.rows import COMPANY_UPDATED, fallback_time
from worker.formulas.moments import to_text
from worker.store.store import Store, to_entry

_KEY = "files:unplaced"
_NAMING = re.compile(
    rb'"(?:%s)"\s*:\s*("(?:[^"\\]|\\.)*")' % "|".join(("subject", *COMPANY_FIELDS)).encode()
)


class Wanted(NamedTuple):
    """The identifier that a subject stands in for."""

    kind: str
    code: str
    market: str | None = None


class Unplaced:
    """Only `commit` lets it write to the store."""

    def __init__(self, store: Store | None, *, commit: bool) -> None:
        self._store, self._writer = store, store if commit else None
        self._added = tempfile.TemporaryFile()  # noqa: SIM115
        # What has been read, since it may not be in any log.
        self._history = tempfile.TemporaryFile()  # noqa: SIM115
        self._settled: set[str] = set()

    def add(self, subject: str, wanted: Wanted) -> None:
        self._added.write(json.encode((subject, wanted)) + b"\n")

    def remember(self, events: Iterable[bytes]) -> None:
        self._history.writelines(b" ".join(event.splitlines()) + b"\n" for event in events)

    def save(self) -> None:
        """Before the facts are sent, so that a crash cannot strand them."""
        if self._writer:
            entries = self._local()
            while chunk := list(islice(entries, 1000)):
                marks = {subject: json.encode(wanted) for subject, wanted in chunk}
                self._writer.client.hset(self._writer.key(_KEY), mapping=marks)
            self._added.seek(0)
            self._added.truncate()

    def exist(self) -> bool:
        return bool(self._added.tell() or (self._store and self._store.client.exists(self._key)))

    def homes(self, directory: Directory) -> dict[str, str]:
        """The company of each subject that now has one. It may be that subject itself."""
        homes = {}
        for subject, (kind, code, market) in self._entries():
            known = directory.get(subject)
            found = [
                other
                for other, company in directory.holders(kind, code).items()
                if other != subject and market in (None, value(company, "market"))
            ]
            if known is not None and not is_stand_in(subject, known):
                homes[subject] = subject
            elif len(found) == 1 and subject not in self._settled:
                homes[subject] = found[0]
        return homes

    def restate(self, homes: dict[str, str], directory: Directory) -> Iterator[bytes]:
        """The events that move facts home. Their ids are fixed, so a second go repeats nothing."""
        moves = {subject: home for subject, home in homes.items() if subject != home}
        seen = set()
        for raw, arrived in self._past() if moves else ():
            if any(json.decode(name) in moves for name in _names_in(raw)):
                event = _moved(raw, arrived, moves)
                if event and (event["source"], event["id"]) not in seen:
                    seen.add((event["source"], event["id"]))
                    yield json.encode(event)
        for subject in moves:
            if directory.get(subject) is not None:
                yield _about(subject, "esg.company.removed", {})
                yield _about(subject, COMPANY_UPDATED, {"ids": None}, time=fallback_time(10))

    def settle(self, homes: dict[str, str]) -> None:
        """Once what `restate` gave is stored."""
        self._settled.update(subject for subject, home in homes.items() if subject != home)
        subjects = iter(homes)
        while self._writer and (chunk := list(islice(subjects, 1000))):
            self._writer.client.hdel(self._key, *chunk)

    def close(self) -> None:
        self._added.close()
        self._history.close()

    @property
    def _key(self) -> str:
        return self._store.key(_KEY) if self._store else _KEY

    def _local(self) -> Iterator[tuple[str, Wanted]]:
        self._added.seek(0)
        for subject, wanted in map(json.decode, self._added):
            yield subject, Wanted(*wanted)

    def _entries(self) -> Iterator[tuple[str, Wanted]]:
        for subject, raw in (
            self._store.client.hscan_iter(self._key, count=2000) if self._store else ()
        ):
            yield subject.decode(), Wanted(*json.decode(raw))
        yield from self._local()

    def _past(self) -> Iterator[tuple[bytes, int | None]]:
        for stored in self._store.scan(self._store.streams.events) if self._store else ():
            entry = to_entry(*stored)
            yield entry.raw, entry.first_arrived or entry.arrived
        self._history.seek(0)
        yield from ((line, None) for line in self._history)


def _names_in(raw: bytes) -> list[bytes]:
    try:
        return [name for name in _NAMING.findall(raw) if json.decode(name)]
    except ValueError:
        return []


def _moved(raw: bytes, arrived: int | None, moves: dict[str, str]) -> dict[str, Any] | None:
    try:
        event = parse_event(raw)
    except InvalidEvent:
        return None
    document: dict[str, Any] = json.decode(event.to_json())
    places = [(document["data"], field) for field in COMPANY_FIELDS]
    if event.data.subject_is == "company":
        places.append((document, "subject"))
    homes = [
        (part, field, moves[part[field]]) for part, field in places if part.get(field) in moves
    ]
    for part, field, home in homes:
        part[field] = home
    if not homes:
        return None
    # Its own arrival, or it would pass for news and mask what came since.
    when = {"time": to_text(arrived)} if arrived and not event.time else {}
    return document | when | {"id": f"{event.id[:700]} for {homes[0][2]}"}


def _about(subject: str, event_type: str, data: dict[str, Any], **when: datetime) -> bytes:
    envelope = {"specversion": "1.0", "id": f"{event_type} {subject}", "source": "file/identity"}
    return json.encode(envelope | {"type": event_type, "subject": subject, "data": data, **when})
