"""Reads one result queue as a member of a consumer group.

A member handles a signal only while it holds the group's oldest unacknowledged entry. So however
many members there are, signals are handled one at a time and in order, and a dead member's entries
come before newer entries. The group holds all the state, so no lock key or script is needed.
"""

import logging
from collections.abc import Iterator
from typing import Any, Literal

from redis import ResponseError

from .appending import text
from .signals import NEWS
from .streams import FIELD, Streams

Start = Literal["current", "beginning", "new"]

BATCH = 100
# The prefix of a marker consumer, which never reads. Its name ends with an entry id, and records
# that the group has received the results up to that entry.
_MARK = "started-after:"
_BEFORE_ALL = "0-0"
_LONG_AGO_MS = 10**11

log = logging.getLogger("messages.client")


class Member:
    """One consumer in a group, on one result queue.

    Its caller asks for new entries, with XREADGROUP, whenever `caught_up` is true.
    """

    def __init__(
        self,
        redis: Any,
        streams: Streams,
        stream: str,
        *,
        group: str,
        name: str,
        start: Start,
        reclaim_after: float,
    ) -> None:
        self.key = streams.signals(stream)
        self.caught_up = False
        self._redis = redis
        self._latest = streams.latest(stream)
        self._group = group
        self._name = name
        # Alerts and notices have no current value, so "current" means "new" on their streams.
        self._start = "new" if stream in NEWS and start == "current" else start
        self._reclaim_ms = round(reclaim_after * 1000)
        self._started_after: str | None = None

    def join(self) -> None:
        """Create the group unless it exists."""
        self._started_after = None
        pipeline = self._redis.pipeline().xrevrange(self.key, count=2).xinfo_stream(self.key)
        newest, info = pipeline.execute(raise_on_error=False)
        if isinstance(newest, ResponseError):
            raise newest
        # "current" leaves the newest entry unread. The member that holds it takes the snapshot.
        unread = {"new": 0, "current": 1, "beginning": len(newest)}[self._start]
        position, read = _BEFORE_ALL, None
        if unread < len(newest):
            # Without the count of entries read, the server cannot tell the group's lag.
            position, read = newest[unread][0], info["entries-added"] - unread
        try:
            self._redis.xgroup_create(
                self.key, self._group, position, mkstream=True, entries_read=read
            )
        except ResponseError as error:
            if "BUSYGROUP" not in str(error):
                raise
        else:
            if not (newest and self._start == "current"):
                self._mark(_BEFORE_ALL)

    def signals(self) -> Iterator[bytes | str]:
        """Yield the signals to handle now. Each is acknowledged when the next is requested."""
        while held := self._hold():
            entry_id, body = held
            if not (started_after := self._started_after or self._read_mark()):
                yield from self._snapshot(entry_id)
                continue
            if _order(entry_id) > _order(started_after):
                if body is None:
                    log.error("Entry %s of %s was deleted before it was read", entry_id, self.key)
                else:
                    yield body
            self._redis.xack(self.key, self._group, entry_id)

    def release(self) -> None:
        """Mark this member's pending entries as idle, so another member can claim them now."""
        held = self._redis.xpending_range(self.key, self._group, "-", "+", BATCH, self._name)
        if ids := [entry["message_id"] for entry in held]:
            self._redis.xclaim(
                self.key, self._group, self._name, 0, ids, idle=_LONG_AGO_MS, justid=True
            )

    def _hold(self) -> tuple[str, bytes | str | None] | None:
        """Take the group's oldest unacknowledged entry, if it is this member's or abandoned."""
        while True:
            pipeline = self._redis.pipeline()
            # Reading an entry again resets its idle time, so other members do not claim it.
            pipeline.xreadgroup(self._group, self._name, {self.key: "0"}, count=1)
            pipeline.xpending_range(self.key, self._group, "-", "+", 1)
            mine, pending = pipeline.execute()
            self.caught_up = not pending
            if not pending:
                return None
            oldest = pending[0]
            if text(oldest["consumer"]) == self._name:
                return text(oldest["message_id"]), _body(mine)
            if oldest["time_since_delivered"] < self._reclaim_ms:
                return None
            # The server checks the idle time again, so only one member can claim the entry.
            ids = [oldest["message_id"]]
            self._redis.xclaim(
                self.key, self._group, self._name, self._reclaim_ms, ids, justid=True
            )

    def _snapshot(self, held: str) -> Iterator[bytes | str]:
        """Yield every subject's latest signal. An interrupted snapshot is taken again in full."""
        # One transaction, so that the results are exactly those of the queue up to `newest`.
        pipeline = self._redis.pipeline()
        newest, latest = pipeline.xrevrange(self.key, count=1).hgetall(self._latest).execute()
        for subject in sorted(latest):
            if (now := self._hold()) is None or now[0] != held:
                return
            yield latest[subject]
        self._mark(text(newest[0][0]) if newest else held)

    def _mark(self, entry_id: str) -> None:
        self._redis.xgroup_createconsumer(self.key, self._group, _MARK + entry_id)

    def _read_mark(self) -> str | None:
        """Return the entry at which the group's snapshot ended, or None if it has had none."""
        names = (text(one["name"]) for one in self._redis.xinfo_consumers(self.key, self._group))
        marks = [name.removeprefix(_MARK) for name in names if name.startswith(_MARK)]
        unmarked = None if self._start == "current" else _BEFORE_ALL
        self._started_after = max(marks, key=_order, default=unmarked)
        return self._started_after


def _order(entry_id: str) -> list[int]:
    return [int(part) for part in entry_id.split("-")]


def _body(reply: Any) -> bytes | str | None:
    """Return the signal in a reply of one entry. The nesting depends on the protocol."""
    entry = next(iter(reply.values())) if isinstance(reply, dict) else reply[0][1]
    while isinstance(entry[0], list | tuple):
        entry = entry[0]
    fields = entry[1] or {}
    body: bytes | str | None = fields.get(FIELD.encode(), fields.get(FIELD))
    return body
