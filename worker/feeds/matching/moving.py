"""Makes the events that move facts from one subject to another.

The log is only added to. So a fact is moved by a copy under the other subject, with its own time,
and where it must stop counting for the first, by a retraction. Ids are fixed, so a retry is safe.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from msgspec import json

from messages.corrections import EventRetracted
from messages.events import EVENT_TYPES, decode
from messages.gpf import CompanyMerged
from worker.feeds.matching.log import EventKey, Log
from worker.feeds.matching.names import name_key
from worker.feeds.rows import COMPANY_FIELDS, COMPANY_UPDATED, MATCH_QUESTIONED
from worker.formulas.moments import to_text
from worker.store.store import Store

SOURCE = "file/identity"
MERGED = CompanyMerged.event_type

RawEvent = dict[str, Any]

_NAMING = re.compile(
    rb'"(?:%s)"\s*:\s*("(?:[^"\\]|\\.)*")' % "|".join(("subject", "id", *COMPANY_FIELDS)).encode()
)
# The time of a merger that is older than any fact, so that every reference to the company moves.
_FROM_THE_START = "1900-01-02T00:00:00Z"


class Trait(NamedTuple):
    """A name or identifier that a source gave a company, by which its rows are recognised."""

    source: str
    field: str
    value: str


class Logged(NamedTuple):
    """An event of the log. `counts` is False if it is retracted or repeats an earlier entry."""

    event: RawEvent
    counts: bool


class Mover:
    """Makes the events that move facts between subjects, based on the log as it is now."""

    def __init__(self, log: Log) -> None:
        self._log = log

    @cached_property
    def retracted(self) -> set[EventKey]:
        return self._log.retracted()

    def naming(self, subjects: Collection[str]) -> Iterator[Logged]:
        """The valid events that name one of these companies, in the log's order."""
        seen = set(self.retracted)
        for item in self._log.events(lambda raw: any(name in subjects for name in _names_in(raw))):
            event: RawEvent = decode(item.entry.raw)
            # A copy keeps the first arrival time, or it would override what came after it.
            if item.entry.position and not item.event.time:
                event["time"] = to_text(item.time)
            yield Logged(event, key_of(event) not in seen)
            seen.add(key_of(event))

    def copy(self, event: RawEvent, company: str, **changes: Any) -> RawEvent:
        """Copy an event with these changes, and give the copy an id of its own."""
        changed = event | changes
        return self._fresh(changed | {"id": f"{changed['id'][:700]} for {company}"})

    def new_event(
        self, subject: str, event_type: str, data: RawEvent, **attributes: Any
    ) -> RawEvent:
        """Make a new event whose source is the matching stage itself."""
        event_id = " ".join((event_type, subject, *(str(v) for v in data.values() if v)))
        envelope = {"specversion": "1.0", "id": event_id, "source": SOURCE, "type": event_type}
        return self._fresh(envelope | {"subject": subject, "data": data, **attributes})

    def join(self, subject: str, company: str) -> Iterator[RawEvent]:
        """Move a subject's facts to a company. A merger event moves its bonds and holdings too."""
        for event, counts in self.naming([subject]):
            if counts and _is_fact_of(subject, event):
                yield self.copy(event, company, subject=company, movedfrom=subject)
                yield self._retraction(event, f"{subject} is {company}")
        yield self.new_event(subject, MERGED, {"into": company}, time=_FROM_THE_START)

    def split(
        self, subject: str, company: str, restate: Callable[[RawEvent], RawEvent]
    ) -> Iterator[RawEvent]:
        """Undo `join`. Also move the subject's rows that have gone to the company since then."""
        past = list(self.naming([subject, company]))
        merger = (SOURCE, MERGED, subject)
        joins = [
            at
            for at, (event, counts) in enumerate(past)
            if counts and (event["source"], event["type"], event.get("subject")) == merger
        ]
        start = joins[0] if joins else len(past)
        counting = (event for event, counts in past if counts)
        moved = [e for e in counting if e.get("movedfrom") == subject and e["subject"] == company]
        before = (event for event, counts in past[:start] if counts and "movedfrom" not in event)
        own = _traits(event for event in before if event.get("subject") == company)
        later = _rows_of(subject, company, _traits(moved) - own, past[start:])
        facts = {key_of(event): event for event in (*moved, *later)}
        for at in joins:
            yield self._retraction(past[at].event, f"{subject} is not {company}")
        yield from self._take_away(facts.values(), subject, company, restate)

    def displace(
        self, subject: str, company: str, name: Trait, restate: Callable[[RawEvent], RawEvent]
    ) -> Iterator[RawEvent]:
        """Move the rows that gave a company this name from the company to `subject`."""
        rows = _rows_of(subject, company, {name}, self.naming([company]))
        return self._take_away(rows, subject, company, restate)

    def take_source(self, subject: str, company: str, source: str) -> Iterator[RawEvent]:
        """Move all of one source's facts about a company to `subject`."""
        stated = (e for e, counts in self.naming([company]) if counts and e["source"] == source)
        return self._take_away(
            (e for e in stated if _is_fact_of(company, e)), subject, company, dict
        )

    def _take_away(
        self,
        facts: Iterable[RawEvent],
        subject: str,
        company: str,
        restate: Callable[[RawEvent], RawEvent],
    ) -> Iterator[RawEvent]:
        for event in facts:
            data = restate(event["data"]) if event["type"] == COMPANY_UPDATED else event["data"]
            yield self.copy(event, subject, subject=subject, data=data, movedfrom=company)
            yield self._retraction(event, f"{subject} is not {company}")

    def _retraction(self, event: RawEvent, reason: str) -> RawEvent:
        data = {"source": event["source"], "id": event["id"], "reason": reason}
        event_id = f"retract {event['source'][:100]} {event['id'][:850]}"
        envelope = {"specversion": "1.0", "id": event_id, "source": SOURCE}
        return self._fresh(envelope | {"type": EventRetracted.event_type, "data": data})

    def _fresh(self, event: RawEvent) -> RawEvent:
        """Change an event's id if that id was retracted, since a repeat would have no effect."""
        while key_of(event) in self.retracted:
            event["id"] += "+"
        return event


def key_of(event: RawEvent) -> EventKey:
    return event["source"], event["id"]


def copies_of(store: Store, originals: Collection[EventKey], after: str) -> list[EventKey]:
    """Find the copies of these events after a log position, so that they can be retracted too."""
    found: dict[EventKey, None] = {}
    for item in Log(store).events(lambda raw: b" for " in raw, after):
        source, event_id = item.event.source, item.event.id
        cuts = (match.start() for match in re.finditer(" for ", event_id))
        if any((source, event_id[:cut]) in originals for cut in cuts):
            found[source, event_id] = None
    return [key for key in found if key not in originals]


def _names_in(raw: bytes) -> list[str]:
    try:
        return list(map(json.decode, _NAMING.findall(raw)))
    except ValueError:
        return []


def _is_fact_of(subject: str, event: RawEvent) -> bool:
    kind = event["type"]
    if event.get("subject") != subject or EVENT_TYPES[kind].subject_is != "company":
        return False
    is_about_identity = kind.startswith("esg.match.") or kind in (MERGED, "esg.company.removed")
    return not is_about_identity and event["source"] != SOURCE


def _traits(events: Iterable[RawEvent]) -> set[Trait]:
    traits = set()
    for event in events:
        if event["type"] == COMPANY_UPDATED:
            data = event["data"]
            stated = {**(data.get("ids") or {}), "name": name_key(data.get("name") or "")}
            traits |= {
                Trait(event["source"], field, code) for field, code in stated.items() if code
            }
    return traits


def _rows_of(
    subject: str, company: str, traits: set[Trait], past: Iterable[Logged]
) -> Iterator[RawEvent]:
    """The company's facts from those rows of files that were really about `subject`."""
    # An event that spans rows comes at the end of its file, and has its first row's number.
    described: dict[str, bool] = {}
    for place, entries in groupby(past, _row):
        row = list(entries)
        events = [one.event for one in row]
        if stated := _traits(events):
            described[place] = bool(stated & traits)
        marked = any((e["type"], e.get("subject")) == (MATCH_QUESTIONED, subject) for e in events)
        if place and (marked or described.get(place)):
            yield from (event for event, counts in row if counts and _is_fact_of(company, event))


def _row(logged: Logged) -> str:
    event = logged.event
    return f"{event['source']} {event.get('file')} {event['row']}" if "row" in event else ""
