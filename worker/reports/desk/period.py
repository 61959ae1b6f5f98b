"""Reads the signals that went out in a period, and no others."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any, Generic, TypeVar

from msgspec import DecodeError, Struct, json
from msgspec.structs import astuple

from messages.errors import EsgError
from worker.audit import past
from worker.engine.intake import EventId
from worker.methodologies.gpf.rules.figures import ValuationFigures
from worker.store.store import START, Store, just_before

T = TypeVar("T")


class Valuation(ValuationFigures, frozen=True, gc=False, kw_only=True):
    """The part of a valuation signal that a report of changes reads."""

    previous: ValuationFigures | None
    flags: list[str]
    causes: list[EventId]
    causes_omitted: int = 0

    @property
    def result(self) -> ValuationFigures:
        return ValuationFigures(*astuple(self)[: len(ValuationFigures.__struct_fields__)])


class Notice(Struct, frozen=True, gc=False):
    """The part of a notice that tells how a market's minimum moved."""

    kind: str
    before: dict[str, Any] | None
    after: dict[str, Any]
    causes: list[EventId]


class SentSignal(Struct, Generic[T], frozen=True, gc=False):
    """A signal, with its data as the given type."""

    subject: str
    time: str
    data: T


class Period:
    """The time between two moments, as a range of ids on the result queues."""

    def __init__(self, store: Store, since: datetime, until: datetime | None) -> None:
        if until and until < since:
            raise EsgError("the period ends before it starts")
        start, now = int(past.stream_id(since)), store.now()
        if start > now:
            raise EsgError(
                f"the period starts at {since.isoformat()}, which is in the future. A date starts "
                "at midnight in UTC: for another zone, give a time with its offset"
            )
        self._after = just_before(f"{start}-0") if start else START
        self._until = past.stream_id(until) if until else str(now)
        self._store = store

    def signals(self, stream: str, data: type[T]) -> dict[str, list[SentSignal[T]]]:
        """Each subject's signals on one stream, oldest first."""
        decode = json.Decoder(SentSignal[data]).decode  # type: ignore[valid-type]
        found = defaultdict(list)
        for entry in past.queue(self._store, stream, self._after, self._until):
            try:
                signal = decode(entry.body)
            except DecodeError as error:
                raise EsgError(
                    f"entry {entry.id} of the {stream} queue is damaged: {error}"
                ) from None
            found[signal.subject].append(signal)
        return found


def events_of(signals: Iterable[SentSignal[dict[str, Any]]]) -> list[EventId]:
    """The events that signals name as their causes, oldest first."""
    return [EventId(**event) for signal in signals for event in signal.data["causes"]]
