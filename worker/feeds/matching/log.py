"""Reads the events that come before a file: a universe's log, and a dry run's earlier files."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain

from messages.corrections import EventRetracted
from worker.engine.intake import Accepted, Entry, accept
from worker.feeds.scratch import Spool
from worker.store import arrivals
from worker.store.store import START, Store

# An event's source and id.
EventKey = tuple[str, str]

_RETRACTED = EventRetracted.event_type.encode()


class Log:
    """A universe's events in order. Reading all of them is slow, so only rare work does that."""

    def __init__(self, store: Store | None) -> None:
        self.store = store
        # The events of a dry run, which are in no log.
        self.unsent = Spool(bytes)

    def events(
        self, may_matter: Callable[[bytes], object], after: str = START, now: int | None = None
    ) -> Iterator[Accepted]:
        """The valid events whose text passes a quick test. A dry run's events arrive `now`."""
        now = now or time.time_ns() // 1000
        stored = arrivals.entries(self.store, after) if self.store else ()
        for entry in chain(stored, (Entry("", raw, now) for raw in self.unsent)):
            if may_matter(entry.raw) and isinstance(item := accept(entry), Accepted):
                yield item

    def retracted(self) -> set[EventKey]:
        """The events that are taken back, by a retraction that is not taken back itself."""
        against: dict[EventKey, set[EventKey]] = defaultdict(set)
        for item in self.events(lambda raw: _RETRACTED in raw):
            if isinstance(data := item.event.data, EventRetracted):
                against[data.source, data.id].add((item.event.source, item.event.id))

        def is_retracted(key: EventKey, path: frozenset[EventKey]) -> bool:
            others = against.get(key, set()) - path
            return any(not is_retracted(other, path | {key}) for other in others)

        return {key for key in against if is_retracted(key, frozenset([key]))}
