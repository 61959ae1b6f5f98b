"""Finds out which of the events that were sent a worker refused, and why."""

from collections.abc import Sequence

from worker.store import arrivals, dead_letters, event_log
from worker.store.deliveries import Span, holds
from worker.store.store import Store


def reasons_between(store: Store, first: str, last: str, timeout: float) -> dict[str, str]:
    """Wait for the log's entries up to `last`. Return the reasons for refusals, by entry id."""
    event_log.wait_for(store, last, timeout)
    return _reasons_since(store, first)


def refusals_among(store: Store, entries: Sequence[str], timeout: float) -> list[str]:
    """Wait for these entries of the log. Return the reason for each one that was refused."""
    reasons = reasons_between(store, entries[0], entries[-1], timeout) if entries else {}
    return [reasons[entry] for entry in entries if entry in reasons]


def _reasons_since(store: Store, first: str) -> dict[str, str]:
    # A dead letter is never older than its entry, so older ones need not be read.
    since = f"{max(0, arrivals.arrival_of(store, first) // 1000 - 1000)}-0"
    return {letter.entry: letter.reason for letter in dead_letters.read(store, since)}


def refusals(store: Store, spans: Sequence[Span]) -> list[str]:
    """Why the workers refused any entries of these spans."""
    reasons = _reasons_since(store, spans[0].first) if spans else {}
    return [reason for entry, reason in reasons.items() if holds(spans, entry)]
