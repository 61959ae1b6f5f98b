"""Sends files as deliveries, and waits to learn what they moved."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from messages.errors import EsgError
from worker.deliveries import listing
from worker.deliveries.impact import Impact, impact_of
from worker.deliveries.origins import delivery_name
from worker.deliveries.places import by_entry
from worker.feeds.delivery.feed import Feed, Progress
from worker.feeds.delivery.receipts import reasons_between
from worker.feeds.formats.cloud_events import with_members
from worker.feeds.options import Options
from worker.feeds.rows import BadFile, Problem, Row, Tally
from worker.feeds.scratch import Spool
from worker.store.deliveries import DeliveryOrigin, Outgoing, Span
from worker.store.store import Store

# How long a sender waits for room in the log.
PATIENCE_SECONDS = 60


class StoredChunk(NamedTuple):
    """Events that the server has, with their entries in the log."""

    rows: list[Row]
    positions: list[str]


class Sending:
    """Sends files in turn. If `waits` is set, `refused` and `impact` then report the outcome."""

    def __init__(
        self,
        store: Store,
        note: Callable[[Problem], None],
        progress: Progress,
        *,
        waits: bool = True,
    ) -> None:
        self._store, self._note, self._waits = store, note, waits
        self._feed = Feed(store, note, progress, sends=True)
        self.tallies = self._feed.tallies
        self.give_way = self._feed.give_way
        self._deliveries: list[Outgoing] = []
        # Each log entry with its file and row. The list is on disk, as there may be millions.
        self._sent = Spool(tuple[str, str, int])

    def send(
        self,
        path: str,
        label: str,
        options: Options,
        delivery: Outgoing,
        sent_by: str | None = None,
    ) -> Iterator[StoredChunk | Problem]:
        """Send a file. With `sent_by`, each event names its sender in the extension `sentby`."""
        self._deliveries.append(delivery)
        for item in self._feed.chunks(path, options, label):
            if isinstance(item, Problem):
                yield item
            elif item:
                self._feed.check_turn()
                events = (row.event for row in item)
                if sent_by:
                    events = (with_members(event, {"sentby": sent_by}) for event in events)
                positions = delivery.append(events, PATIENCE_SECONDS)
                if self._waits:
                    pairs = zip(positions, item, strict=True)
                    self._sent.extend([(entry, row.file, row.number) for entry, row in pairs])
                yield StoredChunk(item, positions)
        tally = self.tallies[-1]
        delivery.finish(listing.RowCounts(tally.rows, tally.refused, tally.skipped))
        tally.delivery = delivery.id
        if not delivery.id:
            cause = "it is sent, but this login cannot record deliveries, so it cannot be undone"
            self._note(Problem(tally.file, 0, cause))

    def refused(self, timeout: float) -> Iterator[Problem]:
        """Wait for the workers, and yield a problem for each event that they refused."""
        self.give_way()
        if spans := self._spans():
            reasons = reasons_between(self._store, spans[0].first, spans[-1].last, timeout)
            for entry, file, number in self._sent if reasons else ():
                if entry in reasons:
                    yield Problem(file, number, reasons[entry])

    def impact(self) -> Impact:
        """The impact of all the files. Call `refused` first, which waits for the workers."""
        impact = None
        if len(self._deliveries) == 1 and (only := self._deliveries[0].id):
            # This also saves the delivery's counts, so that a listing need not compute them.
            impact = listing.detail(self._store, only).impact
        impact = impact or impact_of(self._store, self._spans())
        places = [place for masked in impact.masked for place in (masked.row, masked.newer)]
        places += [move.row for move in impact.minimums if move.row]
        # Only the sender knows the lines of a file of CloudEvents.
        wanted = by_entry(places)
        for entry, file, number in self._sent if wanted else ():
            for place in wanted.get(entry, ()):
                place.file, place.row = file, number
        return impact

    def close(self) -> None:
        self.give_way()
        self._sent.close()

    def _spans(self) -> list[Span]:
        return [span for delivery in self._deliveries for span in delivery.spans]


class Receipt(Struct, frozen=True):
    """The result of sending an uploaded file. `tally.delivery` is the delivery's id."""

    tally: Tally
    problems: list[str]
    notes: list[str]
    # None if no worker reached the events in time. The events are still stored.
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
    delivery = Outgoing(store, DeliveryOrigin("console", user, address, delivery_name(name)))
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
