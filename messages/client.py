"""A small typed client: publish events, and consume signals with a consumer group."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from redis import Redis

from .appending import MAX_BACKLOG, Appender, Overloaded, encode
from .consuming import RECLAIM_AFTER, Consumer
from .errors import InvalidEvent
from .events import Event, parse_event
from .group import Start
from .signals import Signal, parse_signal
from .streams import Streams

__all__ = ["Client", "Overloaded"]


class Client:
    """A client for one universe. `server` is a URL, or a redis-py client such as Sentinel's."""

    def __init__(
        self, server: str | Redis, universe: str = "default", *, max_backlog: int = MAX_BACKLOG
    ) -> None:
        self._streams = Streams(universe)
        self._owns_connection = isinstance(server, str)
        self._redis: Any = server
        if isinstance(server, str):
            self._redis = Redis.from_url(
                server, protocol=2, socket_timeout=30, socket_connect_timeout=5
            )
        self._appender = Appender(self._redis, self._streams, max_backlog)

    def publish(self, *events: Event | Mapping[str, Any], patience: float = 0) -> list[str]:
        """Add events in order, and return their entry ids once the server has stored them.

        Raises InvalidEvent before any is sent, and Overloaded if there is still no room after
        `patience` seconds. After any error it is safe to send them all again.
        """
        bodies = []
        for number, event in enumerate(events, 1):
            try:
                bodies.append(_checked(event))
            except InvalidEvent as error:
                raise InvalidEvent(f"event {number} of {len(events)}: {error}") from None
        return self._appender.append(bodies, patience)

    def consume(
        self,
        streams: str | Sequence[str],
        handler: Callable[[Signal], object],
        *,
        group: str,
        start: Start = "current",
        follow: bool = True,
        stop: threading.Event | None = None,
        reclaim_after: float = RECLAIM_AFTER,
    ) -> None:
        """Call `handler` for each signal, at least once and in each stream's order.

        A signal is acknowledged when the handler returns. If the handler raises, so does this call,
        and the signal comes first next time. `start` says where a new group begins. The call runs
        until `stop` is set, or with `follow=False` until the group has caught up. Other consumers
        take over from a consumer that spends more than `reclaim_after` seconds on a signal.
        """
        names = [streams] if isinstance(streams, str) else streams
        consumer = Consumer(self._redis, self._streams, names, group, start, reclaim_after)
        consumer.run(
            lambda body: handler(parse_signal(body)), stop or threading.Event(), follow=follow
        )

    def close(self) -> None:
        """Close the connection, unless the caller passed it in."""
        if self._owns_connection:
            self._redis.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _checked(event: Event | Mapping[str, Any]) -> bytes:
    """Encode and validate an event. A dict is sent as given, to keep its extension attributes."""
    body = encode(event.to_json() if isinstance(event, Event) else event)
    parse_event(body)
    return body
