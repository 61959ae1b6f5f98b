"""Finds out which Celery apps on a Redis broker read a queue."""

import re

from worker.store.address import Address

# A worker lists its queues in a set for each exchange, and the set outlives the worker.
_BINDINGS = b"_kombu.binding."


def key_prefixes(broker: Address, queue: str) -> set[str]:
    """The `global_keyprefix` of each app that has declared the queue. No prefix is ""."""
    # A member ends in a separator, which an app may choose, and then the queue's name.
    names_queue = re.compile(rb"[^\w.-]" + re.escape(queue.encode()) + rb"\Z")
    with broker.connect() as client:
        return {
            key.partition(_BINDINGS)[0].decode(errors="replace")
            for key in client.scan_iter(b"*" + _BINDINGS + b"*", 5000, _type="set")
            if any(map(names_queue.search, client.sscan_iter(key)))
        }
