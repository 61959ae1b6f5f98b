"""Follows result queues as a member of a consumer group, through outages of the server."""

import logging
import os
import secrets
import socket
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import partial
from threading import Event
from typing import Any, get_args

from redis import RedisError, exceptions

from .errors import EsgError, unknown
from .group import BATCH, Member, Start
from .signals import SIGNAL_TYPES
from .streams import Streams

RECLAIM_AFTER = 30.0

_IDLE_MS = 500
_STANDBY_SECONDS = 0.05
_LONGEST_PAUSE = 5.0
_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.ReadOnlyError,
    exceptions.OutOfMemoryError,
)
# NOGROUP and UNBLOCKED mean that the group is gone, as after a restore. It is then created again.
_PASSING_REPLIES = ("NOGROUP", "UNBLOCKED", "BUSY ", "MISCONF", "MASTERDOWN", "NOREPLICAS", "OOM ")

log = logging.getLogger("messages.client")


class Consumer:
    """Hands each signal's JSON to a handler, and acknowledges it when the handler returns."""

    def __init__(
        self,
        redis: Any,
        streams: Streams,
        names: Sequence[str],
        group: str,
        start: Start,
        reclaim_after: float,
    ) -> None:
        _check(names, group, start, reclaim_after)
        self._redis = redis
        self._group = group
        # The name is unique, or two processes would both treat the same entry as their own.
        self._name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(4)}"
        member = partial(
            Member, group=group, name=self._name, start=start, reclaim_after=reclaim_after
        )
        self._members = [member(redis, streams, name) for name in dict.fromkeys(names)]

    def join(self) -> None:
        """Create the group on each queue that lacks it. From then on, signals are kept for it."""
        for member in self._members:
            member.join()

    def run(self, handle: Callable[[bytes | str], object], stop: Event, *, follow: bool) -> None:
        """Pass each signal to `handle`. If `handle` raises, the signal stays for the next run."""
        try:
            with closing(self._resuming(stop) if follow else self._read(stop, None)) as bodies:
                for body in bodies:
                    if stop.is_set():
                        return
                    handle(body)
        finally:
            with suppress(RedisError):
                for member in self._members:
                    member.release()

    def _resuming(self, stop: Event) -> Generator[bytes | str, None, None]:
        pauses = Pauses(stop)
        while not stop.is_set():
            try:
                for body in self._read(stop, _IDLE_MS):
                    yield body
                    pauses.reset()
            except RedisError as error:
                if not will_pass(error):
                    raise
                log.warning("Cannot read signals, and will try again: %s", error)
                pauses.wait()

    def _read(self, stop: Event, block: int | None) -> Generator[bytes | str, None, None]:
        self.join()
        while not stop.is_set():
            for member in self._members:
                yield from member.signals()
            ready = {member.key: ">" for member in self._members if member.caught_up}
            standing_by = len(ready) < len(self._members)
            if ready and self._redis.xreadgroup(
                self._group, self._name, ready, count=BATCH, block=None if standing_by else block
            ):
                continue
            if standing_by:
                stop.wait(_STANDBY_SECONDS)
            elif block is None:
                return


class Pauses:
    """The pauses between retries, which double in length while a fault lasts."""

    def __init__(self, stop: Event) -> None:
        self._stop = stop
        self.reset()

    def reset(self) -> None:
        self._seconds = 0.1

    def wait(self) -> None:
        self._stop.wait(self._seconds)
        self._seconds = min(self._seconds * 2, _LONGEST_PAUSE)


def will_pass(error: RedisError) -> bool:
    """Say whether an error is temporary, so that trying again makes sense."""
    if isinstance(error, exceptions.AuthenticationError):
        return False
    return isinstance(error, _PASSING) or any(code in str(error) for code in _PASSING_REPLIES)


def _check(names: Sequence[str], group: str, start: str, reclaim_after: float) -> None:
    for name in names:
        if name not in SIGNAL_TYPES:
            raise EsgError(unknown("stream", name, SIGNAL_TYPES))
    if start not in get_args(Start):
        raise EsgError(unknown("start", start, get_args(Start)))
    if not (names and group):
        raise EsgError("a consumer needs a group's name and at least one stream")
    if not 0.001 <= reclaim_after <= 86_400:
        raise EsgError(f"reclaim_after: expected 0.001 to 86,400 seconds, got {reclaim_after}")
