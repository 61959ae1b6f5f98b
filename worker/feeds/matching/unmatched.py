"""Keeps track of facts that arrived before their identifier matched any company.

They are filed under the identifier itself. Once a company is known to have it, they are sent again
under that company's subject, so that the order of files makes no difference.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from msgspec import json

from messages.errors import InvalidEvent
from messages.events import parse_event
from worker.feeds.matching.directory import Directory, is_placeholder, value
from worker.feeds.rows import COMPANY_FIELDS, COMPANY_UPDATED
from worker.feeds.scratch import Spool, batched
from worker.formulas.moments import to_text
from worker.store.file_state import UNMATCHED, FileState
from worker.store.store import Store, to_entry

_NAMING = re.compile(
    rb'"(?:%s)"\s*:\s*("(?:[^"\\]|\\.)*")' % "|".join(("subject", *COMPANY_FIELDS)).encode()
)


class AwaitedId(NamedTuple):
    """The identifier that a subject stands in for."""

    kind: str
    code: str
    market: str | None = None


class Unmatched:
    """The subjects that await their company, and the events that move their facts to it."""

    def __init__(self, store: Store | None, *, dry_run: bool) -> None:
        self._store = store
        self._stored = FileState(store, UNMATCHED, dry_run=dry_run)
        self._unsaved = Spool(tuple[str, AwaitedId])
        # The events of a dry run, which are in no log.
        self.unsent = Spool(bytes)
        self._moved: set[str] = set()

    def add(self, subject: str, awaited: AwaitedId) -> None:
        self._unsaved.append((subject, awaited))

    def save(self) -> None:
        """Store the added subjects. Call it before their facts are sent, in case of a crash."""
        if self._stored.is_writable:
            for chunk in batched(self._unsaved, 1000):
                self._stored.put({subject: json.encode(awaited) for subject, awaited in chunk})
            self._unsaved = Spool(tuple[str, AwaitedId])

    def exist(self) -> bool:
        return bool(self._unsaved.count) or self._stored.has_rows()

    def matches(self, directory: Directory) -> dict[str, str]:
        """The company of each subject that now has one. It may be that subject itself."""
        matches = {}
        stored = ((key, AwaitedId(*json.decode(raw))) for key, raw in self._stored.items())
        for subject, (kind, code, market) in chain(stored, self._unsaved):
            known = directory.get(subject)
            found = [
                other
                for other, company in directory.holders(kind, code).items()
                if other != subject and market in (None, value(company, "market"))
            ]
            if known is not None and not is_placeholder(subject, known):
                matches[subject] = subject
            elif len(found) == 1 and subject not in self._moved:
                matches[subject] = found[0]
        return matches

    def resend(self, matches: dict[str, str], directory: Directory) -> Iterator[bytes]:
        """Yield the events that move facts to their company, with fixed ids for a safe retry."""
        moves = {subject: company for subject, company in matches.items() if subject != company}
        seen = set()
        for raw, arrived in self._past() if moves else ():
            if any(name in moves for name in _names_in(raw)):
                event = _readdressed(raw, arrived, moves)
                if event and (event["source"], event["id"]) not in seen:
                    seen.add((event["source"], event["id"]))
                    yield json.encode(event)
        for subject in moves:
            if directory.get(subject) is not None:
                yield _about(subject, "esg.company.removed", {})
                yield _about(subject, COMPANY_UPDATED, {"ids": None}, esgpriority=10)

    def remove(self, matches: dict[str, str]) -> None:
        """Stop waiting for these subjects. Call it once the events from `resend` are stored."""
        self._moved.update(subject for subject, company in matches.items() if subject != company)
        for subjects in batched(matches, 1000):
            self._stored.delete(subjects)

    def _past(self) -> Iterator[tuple[bytes, int | None]]:
        for stored in self._store.scan(self._store.streams.events) if self._store else ():
            entry = to_entry(*stored)
            yield entry.raw, entry.first_arrived or entry.arrived
        yield from ((raw, None) for raw in self.unsent)


def _names_in(raw: bytes) -> list[str]:
    try:
        return list(map(json.decode, _NAMING.findall(raw)))
    except ValueError:
        return []


def _readdressed(raw: bytes, arrived: int | None, moves: dict[str, str]) -> dict[str, Any] | None:
    try:
        event = parse_event(raw)
    except InvalidEvent:
        return None
    document: dict[str, Any] = json.decode(event.to_json())
    places = [(document["data"], field) for field in COMPANY_FIELDS]
    if event.data.subject_is == "company":
        places.append((document, "subject"))
    companies = []
    for part, field in places:
        if part.get(field) in moves:
            part[field] = moves[part[field]]
            companies.append(part[field])
    if not companies:
        return None
    # It keeps its first arrival time, or it would override the events that came after it.
    when = {"time": to_text(arrived)} if arrived and not event.time else {}
    return document | when | {"id": f"{event.id[:700]} for {companies[0]}"}


def _about(subject: str, event_type: str, data: dict[str, Any], **attributes: int) -> bytes:
    envelope = {"specversion": "1.0", "id": f"{event_type} {subject}", "source": "file/identity"}
    return json.encode(
        envelope | {"type": event_type, "subject": subject, "data": data, **attributes}
    )
