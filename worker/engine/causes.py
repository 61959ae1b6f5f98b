"""Tracks and lists the events of a batch that caused each result."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from msgspec import json

from messages.events import Event
from worker.engine.facts import Incoming

# Bit n is set if the batch's nth event is a cause. A union is then one cheap, shared integer.
Causes = int

# One batch can move a whole market. Without a limit, every signal would list all its events.
MAX_CAUSES = 50
_MOST_IN_WORDS = 3


class CauseLists:
    """Writes the `causes` of one batch's signals."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._named = [json.encode({"source": event.source, "id": event.id}) for event in events]
        self._events = events
        self._listed: dict[bytes, bytes] = {}

    def fields(self, causes: Causes, subject: str) -> bytes:
        """Encode the JSON field `causes`, and `causes_omitted` if there are too many to list."""
        count = causes.bit_count()
        if count == 1:
            return b'"causes":[%b]' % self._named[causes.bit_length() - 1]
        if count <= MAX_CAUSES:
            return self._list(causes)
        own = _newest(causes & self._about.get(subject, 0), MAX_CAUSES)
        listed = self._list(own | _newest(causes & ~own, MAX_CAUSES - own.bit_count()))
        return b'%b,"causes_omitted":%d' % (listed, count - MAX_CAUSES)

    @cached_property
    def _about(self) -> dict[str | None, Causes]:
        """The events about each subject."""
        about: dict[str | None, Causes] = {}
        for index, event in enumerate(self._events):
            about[event.subject] = about.get(event.subject, 0) | 1 << index
        return about

    def _list(self, causes: Causes) -> bytes:
        # The key is bytes, because integers with few bits set have few distinct hashes.
        key = causes.to_bytes(len(self._named) // 8 + 1)
        if key not in self._listed:
            named = [self._named[index] for index in reversed(_newest_first(causes))]
            self._listed[key] = b'"causes":[%b]' % b",".join(named)
        return self._listed[key]


def in_words(events: Mapping[int, Incoming[Any]], causes: Causes, subject: str) -> str:
    """Name the newest few causes in words. A result with no cause comes from a rebuild."""
    if not (events and causes):
        return "a rebuild"
    if causes.bit_count() == 1:
        event = events[causes.bit_length() - 1]
        return str(event.data.in_words(event.subject))
    named = [events[index] for index in _newest_first(_newest(causes, MAX_CAUSES))]
    named.sort(key=lambda event: event.subject != subject)
    words = list(dict.fromkeys(one.data.in_words(one.subject) for one in named))
    more = " and other events" if len(words) > _MOST_IN_WORDS else ""
    return ", ".join(words[:_MOST_IN_WORDS]) + more


def _newest_first(causes: Causes) -> list[int]:
    """List the positions of these events in the batch, newest first."""
    places = []
    while causes:
        places.append(place := causes.bit_length() - 1)
        causes ^= 1 << place
    return places


def _newest(causes: Causes, count: int) -> Causes:
    """Keep only the `count` newest causes, which are the highest bits."""
    if causes.bit_count() <= count:
        return causes
    low, high = 0, causes.bit_length()
    while low < high:
        middle = (low + high) // 2
        if (causes >> middle).bit_count() > count:
            low = middle + 1
        else:
            high = middle
    return causes >> low << low
