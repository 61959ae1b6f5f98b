"""Lists every signal that a subject has had, with the events behind each."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter
from typing import Any

from msgspec import Struct, json

from messages.corrections import EventRetracted, FactCleared
from messages.signals import SIGNAL_TYPES
from worker.audit import past
from worker.engine.history import statements_by
from worker.engine.intake import EventId, find_events
from worker.engine.state import State
from worker.formulas.moments import to_text
from worker.store import arrivals
from worker.store.lookup import Lookup
from worker.store.signal_index import SubjectIndex
from worker.store.store import Store, arrival, millisecond


class CausingEvent(Struct, frozen=True, omit_defaults=True):
    """An event that caused a signal. A rebuild is a cause too, with a `source` and `id` alone."""

    source: str
    id: str
    type: str | None = None
    subject: str | None = None
    time: str | None = None
    # For a retraction: the event that it took back, and why.
    retracts: "CausingEvent | None" = None
    reason: str | None = None
    # For a clearing: the type of the event whose fact was cleared.
    clears: str | None = None


class PastSignal(Struct, frozen=True):
    """A signal that went out, with the events that caused it."""

    # When the worker committed the signal. `--as-of` with this time includes the signal.
    known: str
    stream: str
    signal: dict[str, Any]
    causes: list[CausingEvent]


def history(
    store: Store, subject: str, streams: Sequence[str] = (), until: datetime | None = None
) -> list[PastSignal]:
    """List a subject's signals with their causes, oldest first."""
    end, lookup = past.signals_until(store, until), Lookup(store)
    found = [
        (millisecond(entry.id), stream, json.decode(entry.body))
        for stream in SIGNAL_TYPES
        if not streams or stream in streams
        for entry in past.signals_of(lookup, SubjectIndex.of(store, stream, subject), end)
    ]
    # A commit's record is written just after its signals.
    times = sorted({time for time, _, _ in found})
    records = lookup.first_from("commits", [f"{time}-0" for time in times])
    made = {time: arrival(one.id) for time, one in zip(times, records, strict=True) if one}
    # The sort is stable, so one commit's signals stay in the order of their streams.
    signals = sorted(((made[at], stream, one) for at, stream, one in found), key=itemgetter(0))
    wanted = {name for *_, signal in signals for name in _causes(signal)}
    events = _from_log(store, wanted) if store.version().outdated else _events(store, wanted)
    return [
        PastSignal(to_text(at), stream, signal, [events[name] for name in _causes(signal)])
        for at, stream, signal in signals
    ]


def _causes(signal: dict[str, Any]) -> list[EventId]:
    return [EventId(cause["source"], cause["id"]) for cause in signal["data"]["causes"]]


def _events(store: Store, wanted: set[EventId]) -> dict[EventId, CausingEvent]:
    """Describe events from their statements. A retraction includes the event that it retracts."""
    stated = statements_by(state := State(store), wanted)
    details = {
        name: json.decode(said.data)
        for name, said in stated.items()
        if said.type in (EventRetracted.event_type, FactCleared.event_type)
    }
    targets = {n: EventId(one["source"], one["id"]) for n, one in details.items() if "id" in one}
    stated |= statements_by(state, targets.values())

    def describe(name: EventId, retracts: CausingEvent | None = None) -> CausingEvent:
        if not (said := stated.get(name)):
            return CausingEvent(name.source, name.id)
        data = details.get(name, {})
        about = said.type, said.subject or None, to_text(said.stamp.time)
        return CausingEvent(
            name.source, name.id, *about, retracts, data.get("reason"), data.get("type")
        )

    return {n: describe(n, describe(targets[n]) if n in targets else None) for n in wanted}


def _from_log(store: Store, wanted: set[EventId]) -> dict[EventId, CausingEvent]:
    """Describe events by a scan of the log, since a store has no statements before its upgrade."""
    return {name: CausingEvent(name.source, name.id) for name in wanted} | {
        name: CausingEvent(
            name.source, name.id, item.event.type, item.event.subject, to_text(item.time)
        )
        for name, item in find_events(arrivals.entries(store), wanted).items()
    }
