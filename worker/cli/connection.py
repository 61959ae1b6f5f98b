"""Connects a command to the stores of its universes."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import RedisError

from messages.errors import EsgError
from worker.cli.options import chosen_universe
from worker.settings import Settings
from worker.store.address import Address
from worker.store.store import Store


@contextmanager
def open_store(universe: str | None) -> Iterator[Store]:
    """Connect, and turn any fault of the server into an error that says what to do."""
    settings = Settings.load()
    address = Address.of(settings)
    try:
        with address.connect() as client:
            store = Store(client, chosen_universe(universe), settings.archive_root)
            store.position()
            yield store
    except RedisError as error:
        raise EsgError(address.explain(error)) from None


def served_stores(universe: str | None) -> tuple[Address, list[Store]]:
    """The store of each served universe. Unlike `open_store`, it works while the server is down."""
    settings = Settings.load()
    address = Address.of(settings)
    client = address.connect()
    return address, [Store(client, name) for name in ([universe] if universe else settings.served)]
