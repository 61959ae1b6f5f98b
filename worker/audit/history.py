"""Every signal that a subject has had, with the events behind each."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from msgspec import DecodeError, Struct, json

from messages.signals import SIGNAL_TYPES
from worker.audit import past
from worker.engine.intake import Accepted, accept
from worker.formulas.moments import to_text
from worker.store.store import START, Store, arrival, order, to_entry


class Cause(Struct, frozen=True, omit_defaults=True):
    """An event that caused a signal. A rebuild is a cause too, with a `source` and `id` alone."""

    source: str
    id: str
    type: str | None = None
    subject: str | None = None
    time: str | None = None


class Change(Struct, frozen=True):
    """A signal that went out, with the events that caused it."""

    # When the worker committed it. `--as-of` with this time includes it.
    known: str
    stream: str
    signal: dict[str, Any]
    causes: list[Cause]


_identify = json.Decoder(Cause).decode


def history(
    store: Store, subject: str, streams: Sequence[str] = (), until: datetime | None = None
) -> list[Change]:
    """A subject's signals with their causes, oldest first."""
    limit = past.stream_id(until) if until else "+"
    made = [order(entry_id)[0] for entry_id, _ in past.commits(store, until=limit)]
    end = str(made[-1]) if made else START
    found = sorted(
        (made[bisect_left(made, order(entry_id)[0])], rank, order(entry_id), stream, body)
        for rank, stream in enumerate(SIGNAL_TYPES)
        if not streams or stream in streams
        for entry_id, body in past.signals_of(store, stream, subject, end)
    )
    signals = [(arrival(str(at)), stream, json.decode(body)) for at, _, _, stream, body in found]
    events = _events(store, {name for *_, signal in signals for name in _causes(signal)}, end)
    return [
        Change(to_text(at), stream, signal, [events[name] for name in _causes(signal)])
        for at, stream, signal in signals
    ]


def _causes(signal: dict[str, Any]) -> list[tuple[str, str]]:
    return [(cause["source"], cause["id"]) for cause in signal["data"]["causes"]]


def _events(store: Store, wanted: set[tuple[str, str]], until: str) -> dict[tuple[str, str], Cause]:
    events = {name: Cause(*name) for name in wanted}
    for entry in (to_entry(*raw) for raw in store.scan(store.streams.events, until=until)):
        if not wanted:
            break
        try:
            claimed = _identify(entry.raw)
        except (DecodeError, UnicodeDecodeError, RecursionError):
            continue
        name = claimed.source, claimed.id
        if name in wanted and isinstance(item := accept(entry), Accepted):
            events[name] = Cause(*name, item.event.type, item.event.subject, to_text(item.time))
            wanted.remove(name)
    return events
