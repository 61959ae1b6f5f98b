"""Turns a message that would end the worker, or vanish, into a dead letter before Celery sees it.

kombu decodes a message inside the worker's main loop, where any exception is fatal, and it has no
hook for that. So the check is a callback on the Redis reply that brings the message.
"""

import uuid
from collections import deque
from contextlib import suppress
from functools import partial
from typing import Any

from kombu.transport.redis import Channel
from redis import RedisError

from messages.errors import EsgError
from messages.streams import FIELD, Streams
from tasks import jobs, submit
from tasks.application import GENERAL_QUEUE, all_queues, drain_queue, universes, upgrade_queue
from tasks.background import Background
from tasks.broker import UNACKED, UNACKED_INDEX
from tasks.envelope import Call, read_call
from tasks.refusal import Refusal, log
from worker.store import refusals

# A call that comes back unfinished this many times in a row is assumed to kill its process.
_MOST_RETURNS = 3
_RETRY_SECONDS = 1.0
# The universe that gets each queue's dead letters.
_UNIVERSES = {GENERAL_QUEUE: universes[0]} | {
    queue(name): name for name in universes for queue in (drain_queue, upgrade_queue)
}
_KEY_TYPES = {
    **dict.fromkeys(all_queues, "list"),
    **{Channel.keyprefix_queue % queue: "set" for queue in all_queues},
    UNACKED: "hash",
    UNACKED_INDEX: "zset",
}

# The dead letters that are not written yet, because the server was full or unreachable.
_unwritten: deque[Refusal] = deque()


def _admit(channel: Any, reply: Any, **_: Any) -> Any:
    """Return BRPOP's reply, or None, which tells kombu that no message came."""
    if not reply:
        return None
    key, raw = reply
    queue = key.decode(errors="replace").partition(channel.sep)[0]
    if queue not in _UNIVERSES or not (refusal := _check(raw, queue, channel)):
        return reply
    if not refusal.write():
        _unwritten.append(refusal)
    return None


def _check(raw: bytes, queue: str, channel: Any) -> Refusal | None:
    universe = _UNIVERSES[queue]
    try:
        call = read_call(raw, channel)
    except EsgError as error:
        reason = f"on the Celery queue {queue}: {error}. {_advice(universe)}"
        return Refusal(universe, uuid.uuid4().hex, raw, reason)
    if _keeps_returning(call):
        reason = f"the call ended its process {_MOST_RETURNS} times, perhaps by its size"
        return submit.refusal(call.id, call.args, call.kwargs, f"esg.submit gave up: {reason}")
    return None


def _advice(universe: str) -> str:
    return (
        f"Events belong in the stream, as in XADD {Streams(universe).events} * {FIELD} JSON, "
        "or in a call of the task esg.submit"
    )


def _keeps_returning(call: Call) -> bool:
    """Whether an `esg.submit` call keeps coming back. Its process may die too early to count."""
    if call.redelivered and call.task == submit.submit.name:
        with suppress(RedisError):
            return refusals.count_return(jobs.store(universes[0]), call.id) >= _MOST_RETURNS
    return False


class RefusalWriter(Background):
    """Retries unwritten dead letters, and renames any Celery key that has the wrong type.

    If one of Celery's keys has the wrong type, as after `SET esg x`, kombu reconnects for ever.
    """

    def loop(self) -> None:
        while not self.done.wait(_RETRY_SECONDS):
            while _unwritten and _unwritten[0].write():
                _unwritten.popleft()
            with suppress(RedisError):  # The watcher reports an unreachable server.
                store = jobs.store(universes[0])
                for reason in refusals.move_aside(store, _KEY_TYPES, _advice(store.universe)):
                    log.warning("dead_letter", universe=store.universe, reason=reason)
                    refusals.index_unacknowledged(store, UNACKED, UNACKED_INDEX)

    def close(self, worker: Any) -> None:
        super().close(worker)
        for refusal in list(_unwritten):
            refusal.log_unwritten("the worker stopped before the server could take it")


_create_client = Channel._create_client


def _create_guarded_client(channel: Any, *arguments: Any, **options: Any) -> Any:
    connection = _create_client(channel, *arguments, **options)
    if channel.unacked_key == UNACKED:  # Another app in this process has its own key.
        connection.set_response_callback("BRPOP", partial(_admit, channel))
    return connection


Channel._create_client = _create_guarded_client
