"""Keeps the last few results that read a whole universe, until that universe changes."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from worker.store.store import Store

T = TypeVar("T")

_KEPT = 8


class Remembered:
    """With it, the next page of a long list, or another order, costs no second reading."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._results: dict[Hashable, tuple[object, Any]] = {}

    def get(self, store: Store, read: Callable[..., T], *asked: Hashable, **named: Hashable) -> T:
        """The result of `read(store, *asked, **named)`. The caller must not change it."""
        key = (store.universe, read, asked, *named.items())
        # Matching reads the events that are still waiting, so a new one counts as a change too.
        state = (store.require_current(), store.newest_id(store.streams.events))
        known = self._results.get(key)
        result: T = known[1] if known and known[0] == state else read(store, *asked, **named)
        with self._lock:
            self._results.pop(key, None)
            self._results[key] = (state, result)
            if len(self._results) > _KEPT:
                del self._results[next(iter(self._results))]
        return result
