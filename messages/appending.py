"""Adds events to a universe's log, and makes producers wait while the server has no room."""

import json
import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import Any

from redis.exceptions import ExecAbortError, NoPermissionError, OutOfMemoryError, ResponseError

from .errors import EsgError
from .streams import FIELD, Streams

# The remaining memory is for the workers, which need it to score a backlog.
MAX_MEMORY_PERCENT = 80
MAX_BACKLOG = 1_000_000
# The hash in which workers store figures that a producer's ACL may hide: `memory_percent`, and
# `trimmed`, the number of processed entries that have left the stream.
PRESSURE = "pressure"

_CHUNK = 1000
_CHUNK_BYTES = 8_000_000
_PAUSE_SECONDS = 0.25

log = logging.getLogger("messages.client")


class Overloaded(EsgError):
    """The server has no room for more events. Send them again later: a repeat is ignored."""


def memory_percent(info: dict[str, Any]) -> int:
    """Return the percentage of maxmemory in use, from the server's INFO. It is 0 with no limit."""
    limit = info.get("maxmemory")
    used = info.get("used_memory", 0) - info.get("mem_not_counted_for_evict", 0)
    return int(100 * used / limit) if limit else 0


class Appender:
    """Adds entries to one universe's event log."""

    def __init__(self, redis: Any, streams: Streams, max_backlog: int = MAX_BACKLOG) -> None:
        self._redis = redis
        self._streams = streams
        self._max_backlog = max_backlog
        self._may_run_info = True

    def append(self, events: Iterable[bytes | str], patience: float) -> list[str]:
        """Add events in order, waiting up to `patience` seconds for room for each chunk."""
        positions: list[str] = []
        for chunk in _chunks(events):
            try:
                self.wait_for_room(patience)
                positions += self.add(chunk)
            except Overloaded as error:
                stored = f"The first {len(positions):,} events were" if positions else "Nothing was"
                raise Overloaded(
                    f"{error}. {stored} stored. Send again later: a repeat is ignored"
                ) from None
        return positions

    def wait_for_room(self, patience: float) -> None:
        deadline, told = time.monotonic() + patience, False
        while reason := self._why_no_room():
            if time.monotonic() >= deadline:
                raise Overloaded(reason)
            if not told:
                log.warning("Waiting up to %g s, as %s", patience, reason)
                told = True
            time.sleep(_PAUSE_SECONDS)

    def add(self, events: Sequence[bytes | str]) -> list[str]:
        """Add all the events or none, in one transaction, so the server syncs its file once."""
        pipeline = self._redis.pipeline()
        for event in events:
            pipeline.execute_command("XADD", self._streams.events, "*", FIELD, event)
        try:
            return [text(position) for position in pipeline.execute()]
        except ResponseError as error:
            at_exec = isinstance(error, ExecAbortError) and "OOM" in str(error)
            if at_exec or isinstance(error, OutOfMemoryError):
                raise Overloaded("the server is out of memory") from None
            raise

    def _why_no_room(self) -> str | None:
        """Return why there is no room, or None. A measure that the ACL hides is skipped."""
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.hmget(self._streams.key(PRESSURE), "memory_percent", "trimmed")
        pipeline.xlen(self._streams.events)
        pipeline.hget(self._streams.key("meta"), "entries")
        if self._may_run_info:
            pipeline.info("memory")
        noted, length, processed, *info = pipeline.execute(raise_on_error=False)
        percent, trimmed = (0, 0) if _failed(noted) else (int(value or 0) for value in noted)
        if info and not _failed(info[0]):
            percent = memory_percent(info[0])
        elif info and isinstance(info[0], NoPermissionError):
            self._may_run_info = False  # each refusal would go into the server's ACL log
        if percent >= MAX_MEMORY_PERCENT:
            return (
                f"the server uses {percent}% of its maxmemory, and producers stop at "
                f"{MAX_MEMORY_PERCENT}%"
            )
        if _failed(length) or _failed(processed):
            return None
        if (backlog := length + trimmed - int(processed or 0)) >= self._max_backlog:
            return (
                f"universe {self._streams.universe} has a backlog of {backlog:,} events, and "
                f"producers stop at {self._max_backlog:,}"
            )
        return None


def encode(event: object) -> bytes:
    """Encode any value as the `event` field. It is not checked here, since a worker checks it."""
    if isinstance(event, bytes):
        return event
    body = event if isinstance(event, str) else _to_json(event)
    return body.encode(errors="surrogatepass")


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Decimal | Real) else str(value)


_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_plain).encode


def text(reply: bytes | str) -> str:
    """Return a reply as text, whether or not the connection decodes replies."""
    return reply if isinstance(reply, str) else reply.decode(errors="backslashreplace")


def _failed(reply: object) -> bool:
    return isinstance(reply, Exception)


def _chunks(events: Iterable[bytes | str]) -> Iterable[list[bytes | str]]:
    """Split events into chunks, limited in count and bytes so that no chunk fills the server."""
    remaining = iter(events)
    while True:
        chunk, size = [], 0
        for event in islice(remaining, _CHUNK):
            chunk.append(event)
            if (size := size + len(event)) >= _CHUNK_BYTES:
                break
        if not chunk:
            return
        yield chunk
