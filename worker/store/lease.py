"""Leases: locks that their holder renews, so that they soon free themselves after a crash."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from redis import RedisError

from messages.errors import EsgError
from worker.store.store import Store

WAKE_MS = 1500
BACK_OFF_MS = 2000
_RENEW_SECONDS = 1.0


class LeaseLost(EsgError):
    """Raised if the holder stalled until its lease expired. The file being sent is not at fault."""


class Lease:
    """A lease on one key of a universe. Each instance is acquired once and released once."""

    _milliseconds = 10_000

    def __init__(self, store: Store, name: str, token: str | None = None) -> None:
        self.lost = False
        self._store = store
        self._key = store.key(name)
        self._token = token or uuid.uuid4().hex
        self._held = False
        self._released = threading.Event()

    def try_acquire(self) -> bool:
        """Take the lease if it is free. A thread then renews it, however long the work takes."""
        if not self._held and self._claim():
            self._held = True
            threading.Thread(target=self._renew, daemon=True).start()
        return self._held

    def acquire(self, waiting: Callable[[], None]) -> None:
        """Wait for the lease, and call `waiting` after each attempt that fails."""
        while not self.try_acquire():
            waiting()
            time.sleep(0.05)

    def check(self) -> None:
        """Raise LeaseLost if the lease was acquired and has run out since."""
        if self._held and self._store.client.get(self._key) != self._token.encode():
            raise LeaseLost("this process stalled and another took its turn: send the file again")

    def release(self, *, crashed: bool = False) -> None:
        """Free the lease at once. If the server is unreachable, the lease expires by itself."""
        self._released.set()
        # After a crash, the parent process calls this with the token of the process that died.
        if self._held or crashed:
            with suppress(RedisError):
                self._extend(0, clean_exit=not crashed)

    def _claim(self) -> bool:
        return self._store.set_marker(self._key, self._milliseconds, self._token)

    def _renew(self) -> None:
        while not (self.lost or self._released.wait(_RENEW_SECONDS)):
            with suppress(RedisError):
                self.lost = not self._extend(self._milliseconds)

    def _extend(self, milliseconds: int, *, clean_exit: bool = False) -> bool:
        keys = [self._key, self._store.key("custody")]
        arguments = [self._token, milliseconds, int(clean_exit)]
        return bool(self._store.run("lease_extend", keys, arguments))


class WriterLease(Lease):
    """The lease of a universe's one writer. It also counts the holders that crashed.

    The lease only saves wasted work: the check in each commit is what makes two writers safe.
    """

    _milliseconds = 4000

    def __init__(self, store: Store, token: str) -> None:
        super().__init__(store, "lease", token)

    def __enter__(self) -> None:
        """Release the lease, which is already acquired, when the block ends."""

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        # An unexpected exception counts as a crash, so that its event reaches quarantine too.
        self.release(crashed=not isinstance(error, RedisError | EsgError | None))

    def wanted(self) -> bool:
        """Whether a command is waiting for the holder to release the lease."""
        return self._store.exists(self._store.key("wanted"))

    def back_off(self) -> None:
        """Pause the watchers for a moment, so that a lasting fault is not retried at once."""
        with suppress(RedisError):
            self._store.client.set(self._store.key("wake"), 1, px=BACK_OFF_MS)

    def _claim(self) -> bool:
        keys = [self._store.key(name) for name in ("lease", "wake", "custody", "wanted")]
        return bool(self._store.run("lease_acquire", keys, [self._token, self._milliseconds]))


def claim_wake(store: Store) -> tuple[Literal["busy", "idle", "wake"], str]:
    """Whether the caller should send a drain now, and the cursor unless the universe is busy."""
    keys = [store.key("lease"), store.key("wake"), store.key("meta"), store.streams.events]
    status, cursor = store.run("wake", keys, [WAKE_MS])
    return status.decode(), cursor.decode()


@contextmanager
def exclusive(store: Store, timeout: float = 120) -> Iterator[None]:
    """Pause the universe's workers after their current batch, for as long as the block runs."""
    token, deadline = uuid.uuid4().hex, time.monotonic() + timeout

    def ask_holder_to_stop() -> None:
        if time.monotonic() > deadline:
            raise EsgError(f"universe {store.universe} stayed busy for {timeout:g} s: try again")
        store.client.set(store.key("wanted"), token, px=WAKE_MS)

    lease = WriterLease(store, token)
    lease.acquire(ask_holder_to_stop)
    try:
        store.client.delete(store.key("wanted"))
        yield
    finally:
        lease.release()  # A command that fails must not count as a crash that an event caused.
