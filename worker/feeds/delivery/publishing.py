"""Sends files to a universe's log, each as one delivery."""

import getpass
import socket
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from worker.feeds.delivery.feed import Feed, Progress
from worker.feeds.delivery.renewal import with_members
from worker.feeds.options import Options
from worker.feeds.rows import Problem, Row, as_text
from worker.feeds.settings import load_feed_settings
from worker.store.deliveries import Origin, Outgoing, Via
from worker.store.lease import Lease
from worker.store.store import Store

# How long a sender waits for room in the log.
PATIENCE_SECONDS = 60


class Stored(NamedTuple):
    """Events that the server has, with their entries in the log."""

    rows: list[Row]
    positions: list[str]


class Publisher:
    """Sends files. From its first table until it is closed, no other publisher sends tables."""

    def __init__(self, store: Store, note: Callable[[Problem], None], progress: Progress) -> None:
        self._store, self._note = store, note
        # Two files read at once could each make the same company anew.
        self._turn = Lease(store, "files:turn")
        self.feed = Feed(
            store, note, progress, lambda: self._turn.acquire(lambda: progress("waiting", 0, 0))
        )

    def send(
        self,
        name: str,
        options: Options,
        label: str | None = None,
        delivery: Outgoing | None = None,
        sent_by: str | None = None,
    ) -> Iterator[Stored | Problem]:
        """Send a file. With `sent_by`, each event names its sender in the extension `sentby`."""
        delivery = delivery or Outgoing(self._store, origin_of(label or name))
        for item in self.feed.chunks(name, options, label):
            if isinstance(item, Problem):
                yield item
            elif item:
                self._turn.check()
                events = (row.event for row in item)
                if sent_by:
                    events = (with_members(event, {"sentby": sent_by}) for event in events)
                yield Stored(item, delivery.append(events, PATIENCE_SECONDS))
        tally = self.feed.tallies[-1]
        delivery.finish({"rows": tally.rows, "refused": tally.refused, "skipped": tally.skipped})
        tally.delivery = delivery.id
        if not delivery.id:
            cause = "it is sent, but this login cannot record deliveries, so it cannot be undone"
            self._note(Problem(tally.file, 0, cause))

    def close(self) -> None:
        self._turn.release()


def origin_of(file: str, via: Via = "publish", by: str | None = None) -> Origin:
    """The origin of a file on this machine. The sender is this process's user, unless given."""
    place = socket.gethostname() + ("" if file == "-" else f":{Path(file).absolute()}")
    return Origin(via, by or this_user(), as_text(place), delivery_name(file))


def delivery_name(file: str) -> str:
    """The name under which a file's deliveries are found."""
    return "stdin" if file == "-" else as_text(Path(file).name)


def this_user() -> str:
    try:
        return as_text(load_feed_settings().sender or getpass.getuser())
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"
