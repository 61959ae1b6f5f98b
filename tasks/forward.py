"""Runs `esg forward`, which passes each signal to another Celery app as a task."""

import os
import sys
import threading
from contextlib import suppress

import structlog
from msgspec import Struct, json
from redis import RedisError

from messages.consuming import Consumer, Pauses
from messages.errors import EsgError
from messages.group import Start
from messages.streams import Streams
from tasks.application import address, settings
from tasks.downstream import Downstream, Undelivered, broker_address, transport_options
from worker import logs
from worker.runtime.stopping import stop_event

log = structlog.get_logger()


class Route(Struct):
    """The command's options."""

    universe: str
    streams: list[str]
    task: str
    queue: str
    group: str
    start: Start
    reclaim_after: float
    follow: bool


def forward(route: Route, downstream: Downstream, stop: threading.Event) -> int:
    """Forward signals until told to stop, and return how many were sent."""
    consumer = Consumer(
        address.connect(),
        Streams(route.universe),
        route.streams,
        route.group,
        route.start,
        route.reclaim_after,
    )
    pauses, sent = Pauses(stop), 0

    def send(body: bytes | str) -> None:
        nonlocal sent
        message = json.decode(body)
        downstream.send(message)
        log.debug("forwarded", signal_id=message["id"], subject=message["subject"])
        pauses.reset()
        sent += 1

    while not stop.is_set():
        try:
            downstream.connect()
            consumer.run(send, stop, follow=route.follow)
            break
        except Undelivered as error:
            if not route.follow:
                raise
            log.error("forward_failed", error=str(error))
            # Create the group even if the broker never answered, so signals wait and lag shows.
            with suppress(RedisError):
                consumer.join()
            pauses.wait()
    return sent


def main() -> None:
    route, stop = json.decode(sys.argv[1], type=Route), stop_event()
    try:
        url = os.environ["ESG_FORWARD_BROKER_URL"].strip()
        broker = broker_address(url) if url else address
        options = transport_options(os.environ.get("ESG_FORWARD_TRANSPORT_OPTIONS", ""))
        downstream = Downstream(broker, route.task, route.queue, options)
        logs.configure(settings.log_level, [*address.secrets, *downstream.secrets])
        structlog.contextvars.bind_contextvars(universe=route.universe, group=route.group)
        log.info("forwarding", streams=route.streams, task=route.task, broker=str(broker))
        sent = forward(route, downstream, stop)
    except (RedisError, EsgError) as error:
        sys.exit(f"error: {address.explain(error)}")
    log.info("stopped", signals=sent)


if __name__ == "__main__":
    main()
