"""A consumer group that takes signals in bulk, and acknowledges them together."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from messages.group import Member
from messages.streams import FIELD
from worker.store.store import Store, order

# Every process uses this name, so a new lease holder carries on where the last one stopped.
_CONSUMER = "holder"


class Pending(NamedTuple):
    """A signal that the group has not acknowledged."""

    stream: str
    position: str
    body: bytes


class Subscription:
    """One group on several result queues. Only one process may use it at a time."""

    def __init__(
        self, store: Store, streams: Sequence[str], group: str, start: Literal["new", "beginning"]
    ) -> None:
        self._store, self._streams, self._group = store, streams, group
        self._members = [
            Member(
                store.client,
                store.streams,
                one,
                group=group,
                name=_CONSUMER,
                start=start,
                reclaim_after=1,
            )
            for one in streams
        ]

    def join(self) -> None:
        """Create the group where it does not exist. From then on, signals are kept for it."""
        for member in self._members:
            member.join()

    def waiting(self, most: int) -> list[Pending]:
        """The oldest signals that are not acknowledged, at most `most`, in order."""
        client, found = self._store.client, []
        for stream in self._streams:
            key = self._store.streams.signals(stream)
            if room := max(0, most - client.xpending(key, self._group)["pending"]):
                client.xreadgroup(self._group, _CONSUMER, {key: ">"}, count=room)
            for _, entries in client.xreadgroup(self._group, _CONSUMER, {key: "0"}, count=most):
                found += [
                    Pending(stream, position.decode(), (fields or {}).get(FIELD.encode(), b""))
                    for position, fields in entries
                ]
        return sorted(found, key=lambda one: order(one.position))[:most]

    def acknowledge(self, signals: Iterable[Pending]) -> None:
        pipeline = self._store.client.pipeline()
        for one in signals:
            pipeline.xack(self._store.streams.signals(one.stream), self._group, one.position)
        pipeline.execute()
