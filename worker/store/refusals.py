"""Keeps what a worker refuses on its Celery queues, and counts how often a message comes back.

These keys belong to no universe, since any worker may take a message from the queue `esg`.
"""

import hashlib
import time
import uuid
from collections.abc import Mapping

from worker.store.store import Store

# This is far longer than a message takes to come back after a crash.
_KEEP_SECONDS = 7 * 86_400


def refuse(store: Store, message_id: str, content: bytes, reason: str) -> bool:
    """Add a dead letter. Return False if the message has one already."""
    keys = [store.streams.dead, _key("refused", message_id, content)]
    arguments = [content, reason.encode(errors="replace"), _KEEP_SECONDS]
    return bool(store.run("refuse", keys, arguments))


def move_aside(store: Store, types: Mapping[str, str], advice: str) -> list[str]:
    """Rename each key of the wrong type, and add a dead letter for it. Return the reasons."""
    keys, arguments = [store.streams.dead, *types], [uuid.uuid4().hex[:8], advice, *types.values()]
    return [reason.decode() for reason in store.run("move_aside", keys, arguments)]


def index_unacknowledged(store: Store, messages: str, index: str) -> None:
    """Add each message that workers hold to Celery's index. Only indexed ones are redelivered."""
    if tags := store.client.hkeys(messages):
        store.client.zadd(index, dict.fromkeys(tags, time.time()), nx=True)


def count_return(store: Store, task_id: str) -> int:
    """Note that a task came back unfinished. Return how many times in a row it has."""
    key = _key("returns", task_id)
    return int(store.client.pipeline().incr(key).expire(key, _KEEP_SECONDS).execute()[0])


def forget_returns(store: Store, task_id: str) -> None:
    store.client.delete(_key("returns", task_id))


def _key(kind: str, message_id: str, content: bytes = b"") -> str:
    digest = hashlib.sha256(message_id.encode(errors="replace") + b"\n" + content)
    return f"esg.{kind}.{digest.hexdigest()[:32]}"
