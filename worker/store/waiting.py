"""Lists the results that an upgrade changed, and whose signals have not gone out yet.

A result leaves the list when `esg rebuild` corrects it, or when an event computes it again.
"""

from collections.abc import Iterable, Mapping

from messages.signals import SIGNAL_TYPES
from worker.store.commit import Commit
from worker.store.store import Store


def counts(store: Store) -> dict[str, int]:
    """How many results wait, for each stream that has any."""
    found = zip(SIGNAL_TYPES, store.sizes(map(_name, SIGNAL_TYPES)), strict=True)
    return {stream: count for stream, count in found if count}


def subjects(store: Store) -> dict[str, list[str]]:
    """The subjects whose results wait, by stream."""
    return {stream: list(store.fetch_all(_name(stream))) for stream in counts(store)}


def add(commit: Commit, results: Mapping[str, Iterable[str]]) -> None:
    """List these subjects, given by stream, as part of a commit."""
    for stream, names in results.items():
        commit.set_fields(_name(stream), dict.fromkeys(names, b"1"))


def remove(commit: Commit, results: Mapping[str, Iterable[str]]) -> None:
    """Take these subjects, given by stream, off the list as part of a commit."""
    for stream, names in results.items():
        commit.set_fields(_name(stream), dict.fromkeys(names))


def _name(stream: str) -> str:
    return f"waiting:{stream}"
