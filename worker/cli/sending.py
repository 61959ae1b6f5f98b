"""Waiting for sent events, and reporting those that a worker refused."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from worker.store.store import Store


def refusals(store: "Store", positions: Sequence[str], timeout: float) -> list[tuple[int, str]]:
    """Wait for the entries. Return the index and reason of each that was dead-lettered."""
    from worker.feeds.delivery.receipts import reasons_between

    if not positions:
        return []
    reasons = reasons_between(store, positions[0], positions[-1], timeout)
    return [(index, reasons[entry]) for index, entry in enumerate(positions) if entry in reasons]
