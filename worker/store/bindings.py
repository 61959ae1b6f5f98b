"""Finds out which Celery apps on a Redis broker read a queue."""

import re

from worker.store.address import Address

# A worker lists its queues in a set for each exchange, and the set outlives the worker.
_BINDINGS = b"_kombu.binding."
# A running worker also lists its queue for remote control, in an exchange with this suffix.
_CONTROL, _OUR_CONTROL = b".pidbox", b"esg.pidbox"


def key_prefixes(broker: Address, queue: str) -> dict[str, bool]:
    """The `global_keyprefix` of each app that has declared the queue, and whether it has a worker.

    An app with no prefix is listed under "".
    """
    # A member ends in a separator, which an app may choose, and then the queue's name.
    names_queue = re.compile(rb"[^\w.-]" + re.escape(queue.encode()) + rb"\Z")
    declared, running = set(), set()
    with broker.connect() as client:
        for key in client.scan_iter(b"*" + _BINDINGS + b"*", 5000, _type="set"):
            prefix, _, exchange = key.partition(_BINDINGS)
            if exchange.endswith(_CONTROL):
                if exchange != _OUR_CONTROL and not exchange.startswith(b"reply."):
                    running.add(prefix)
            elif any(map(names_queue.search, client.sscan_iter(key))):
                declared.add(prefix)
    return {prefix.decode(errors="replace"): prefix in running for prefix in declared}
