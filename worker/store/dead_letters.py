"""Reads refused events, and sends them again."""

from collections.abc import Iterator
from typing import NamedTuple

from worker.store.archive import StreamEntry
from worker.store.store import RETRY_OF, START, Store


class StoredLetter(NamedTuple):
    """A dead letter: an event that a worker refused, with the reason."""

    id: str
    event: bytes
    reason: str
    # The id that the event had in the event log.
    entry: str


def _parse(letter: StreamEntry) -> StoredLetter:
    reason, entry = (letter.fields.get(name, b"").decode() for name in (b"reason", b"entry"))
    return StoredLetter(letter.id, letter.body, reason, entry)


def read(store: Store, after: str = START) -> Iterator[StoredLetter]:
    """The dead letters there are now, oldest first."""
    key = store.streams.dead
    yield from map(_parse, store.scan(key, after, store.newest_id(key)))


def newest(store: Store, count: int) -> list[StoredLetter]:
    return [_parse(letter) for letter in store.newest(store.streams.dead, count)]


def retry(store: Store, letter_id: str) -> str | None:
    """Move a dead letter back to the event log. Return its new entry id, or None if it is gone."""
    keys = [store.streams.dead, store.streams.events]
    position = store.run("retry", keys, [letter_id, RETRY_OF])
    return position.decode() if position else None
