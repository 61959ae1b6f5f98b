"""The events that matching looks back on: a universe's log, and what a dry run has read."""

import time
from collections import defaultdict
from collections.abc import Iterator

from messages.corrections import EventRetracted
from worker.engine.intake import Accepted, Entry, accept
from worker.feeds.scratch import Spool
from worker.store import arrivals
from worker.store.store import START, Store

# An event's source and id.
EventKey = tuple[str, str]

RETRACTED = EventRetracted.event_type.encode()


def valid(entry: Entry) -> Accepted | None:
    """The entry's event, or None if the workers will refuse it as it stands."""
    item = accept(entry)
    return item if isinstance(item, Accepted) else None


class Log:
    """Reads the whole log, so it serves only what is rare: a move, or a retraction in a backlog."""

    def __init__(self, store: Store | None, after: str = START) -> None:
        self._store, self._after = store, after
        # The events of a dry run, which are in no log.
        self.unsent = Spool(bytes)

    def __iter__(self) -> Iterator[Entry]:
        if self._store:
            yield from arrivals.entries(self._store, self._after)
        now = time.time_ns() // 1000
        yield from (Entry("", raw, now) for raw in self.unsent)

    def retracted(self) -> set[EventKey]:
        """The events that are taken back, by a retraction that is not taken back itself."""
        against: dict[EventKey, set[EventKey]] = defaultdict(set)
        for entry in self:
            item = valid(entry) if RETRACTED in entry.raw else None
            if item and isinstance(data := item.event.data, EventRetracted):
                against[data.source, data.id].add((item.event.source, item.event.id))

        def is_retracted(key: EventKey, path: frozenset[EventKey]) -> bool:
            others = against.get(key, set()) - path
            return any(not is_retracted(other, path | {key}) for other in others)

        return {key for key in against if is_retracted(key, frozenset([key]))}
