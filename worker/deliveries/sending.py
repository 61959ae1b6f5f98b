"""Sends files as deliveries, and waits to learn what they moved."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from msgspec import Struct

from messages.errors import EsgError
from worker.deliveries import listing
from worker.deliveries.impact import Impact, impact_of
from worker.feeds.delivery.feed import Progress
from worker.feeds.delivery.publishing import Publisher, Stored, delivery_name
from worker.feeds.delivery.receipts import Receipts
from worker.feeds.options import Options
from worker.feeds.rows import BadFile, Problem, Tally
from worker.store.deliveries import Origin, Outgoing
from worker.store.store import Store


class Sending:
    """Sends files in turn. For a sender that `waits`, `refused` and `impact` tell how they did."""

    def __init__(
        self,
        store: Store,
        note: Callable[[Problem], None],
        progress: Progress,
        *,
        waits: bool = True,
    ) -> None:
        self._waits = waits
        self.tallies: list[Tally] = []
        self._store, self._note, self._progress = store, note, progress
        self._publisher: Publisher | None = None
        self._receipts = Receipts()
        self._deliveries: list[Outgoing] = []

    def send(
        self,
        path: str,
        label: str,
        options: Options,
        delivery: Outgoing,
        sent_by: str | None = None,
    ) -> Iterator[Stored | Problem]:
        publisher = self._publisher or Publisher(self._store, self._note, self._progress)
        self._publisher, earlier = publisher, len(publisher.feed.tallies)
        self._deliveries.append(delivery)
        try:
            for item in publisher.send(path, options, label, delivery, sent_by):
                if self._waits and isinstance(item, Stored):
                    self._receipts.add(*item)
                yield item
        finally:
            self.tallies += publisher.feed.tallies[earlier:]

    def give_way(self) -> None:
        """Let other senders have their turn, until the next file."""
        if self._publisher:
            self._publisher.close()
        self._publisher = None

    def refused(self, timeout: float) -> Iterator[Problem]:
        """Wait for the workers, and yield a problem for each event that they refused."""
        self.give_way()
        return self._receipts.refused(self._store, timeout)

    def impact(self) -> Impact:
        impact = None
        if len(self._deliveries) == 1 and (only := self._deliveries[0].id):
            # This also saves its counts, so that the list of deliveries need not work them out.
            impact = listing.detail(self._store, only).impact
        spans = [span for one in self._deliveries for span in one.spans]
        impact = impact or impact_of(self._store, spans)
        places = [place for masked in impact.masked for place in (masked.row, masked.newer)]
        places += [move.row for move in impact.minimums if move.row]
        # Only the sender knows the lines of a file of CloudEvents.
        rows = self._receipts.rows({place.entry for place in places})
        for place in places:
            place.file, place.row = rows.get(place.entry, (place.file, place.row))
        return impact

    def close(self) -> None:
        self.give_way()
        self._receipts.close()


class Receipt(Struct, frozen=True):
    """What became of an uploaded file. `tally.delivery` is its id."""

    tally: Tally
    problems: list[str]
    notes: list[str]
    # None if no worker reached its events in time. They are stored all the same.
    impact: Impact | None


def send_upload(
    store: Store,
    path: Path,
    name: str,
    user: str,
    options: Options | None = None,
    *,
    address: str = "",
    timeout: float = 30,
) -> Receipt:
    """Send the file at `path` for a user of the console, who knows it as `name`."""
    problems: list[str] = []
    notes: list[str] = []
    impact = None
    delivery = Outgoing(store, Origin("console", user, address, delivery_name(name)))
    with closing(Sending(store, lambda note: notes.append(str(note)), lambda *_: None)) as sending:
        try:
            items = sending.send(str(path), name, options or Options(), delivery, user)
            problems.extend(str(item) for item in items if isinstance(item, Problem))
        except BadFile as error:
            problems.append(f"error: {error}")
        try:
            problems.extend(map(str, sending.refused(timeout)))
            impact = sending.impact()
        except EsgError as error:
            notes.append(str(error))
    return Receipt(sending.tallies[0], problems, notes, impact)
