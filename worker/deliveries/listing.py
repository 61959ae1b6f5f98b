"""Lists deliveries, with their counts and what they moved."""

import re
from contextlib import suppress

from msgspec import Struct, json

from messages.errors import EsgError, shorten
from worker.deliveries.impact import Impact, impact_of
from worker.deliveries.origins import delivery_name
from worker.feeds.delivery.receipts import refusals
from worker.formulas.moments import to_text
from worker.store import deliveries
from worker.store.deliveries import Recorded
from worker.store.store import Store, arrival, just_before, order

_ID = re.compile(r"[0-9]{13,15}-[0-9]{1,9}")


class RowCounts(Struct, frozen=True):
    """The counts of a file's rows. A refused row gave no event."""

    rows: int
    refused: int
    skipped: int


class Moved(Struct, frozen=True):
    """The counts of a delivery's events by outcome, and of the results that they moved."""

    applied: int
    repeated: int
    refused: int
    scores_moved: int
    first_scores: int
    target_prices_moved: int
    crossings: int
    minimums: int
    masked_rows: int
    signals: int


class Undone(Struct, frozen=True):
    """Who undid a delivery, and when. If the undo is not finished, some events may still count."""

    by: str
    time: str
    finished: bool


class Delivery(Struct, frozen=True):
    """A file or batch that was sent."""

    id: str
    time: str
    via: str
    name: str | None
    place: str
    by: str
    events: int
    # None for a batch, and for a file that is still being sent or was interrupted.
    file: RowCounts | None
    # None until the workers have reached its last event.
    moved: Moved | None
    undone: Undone | None


class Detail(Struct, frozen=True):
    """A delivery with all that it moved, and the reason for each event that a worker refused."""

    delivery: Delivery
    impact: Impact | None
    refusals: list[str]


def recent(store: Store, count: int = 20, before: str | None = None) -> list[Delivery]:
    """The last deliveries, newest first. To get the next page, pass the last id as `before`."""
    if before and not _ID.fullmatch(before):
        raise EsgError(f"expected the id of a delivery, got {shorten(before)}")
    listed = []
    for one in deliveries.newest(store, count, just_before(before) if before else "+"):
        delivery = described(one)
        if delivery.moved is None:
            with suppress(EsgError):  # Its events are in an archive that cannot be read here.
                delivery = _detail(store, one).delivery
        listed.append(delivery)
    return listed


def detail(store: Store, wanted: str) -> Detail:
    """The details of the delivery with this id, or of the latest delivery with this file name."""
    return _detail(store, matching(store, wanted)[0])


def matching(store: Store, wanted: str) -> list[Recorded]:
    """The delivery with this id, or a name's deliveries back to the newest that is not undone."""
    if _ID.fullmatch(wanted) and (found := deliveries.get(store, wanted)):
        return [found]
    records = []
    for one in deliveries.named(store, delivery_name(wanted)):
        records.append(one)
        if not is_undone(one):
            break
    if not records:
        raise EsgError(
            f"universe {store.universe} has no delivery with the name or id {shorten(wanted)}. "
            "`esg deliveries` lists them"
        )
    return records


def is_undone(record: Recorded) -> bool:
    undone = described(record).undone
    return bool(undone and undone.finished)


def described(record: Recorded) -> Delivery:
    """Describe a delivery from its stored record alone, without reading the log."""
    origin, notes = record.origin, record.notes
    return Delivery(
        record.id,
        to_text(arrival(record.id)),
        origin.via,
        origin.name or None,
        origin.place,
        origin.by,
        sum(span.events for span in record.spans),
        json.decode(notes.get("tally", b"null"), type=RowCounts | None),
        json.decode(notes.get("moved", b"null"), type=Moved | None),
        json.decode(notes.get("undo", b"null"), type=Undone | None),
    )


def _detail(store: Store, record: Recorded) -> Detail:
    spans = record.spans
    if spans and order(store.position().cursor) < order(spans[-1].last):
        return Detail(described(record), None, [])
    impact, refused = impact_of(store, spans, record.origin.name or None), refusals(store, spans)
    if "moved" not in record.notes:
        events = sum(span.events for span in spans)
        moved = Moved(
            impact.applied,
            events - impact.applied - len(refused),
            len(refused),
            impact.scores_moved,
            impact.first_scores,
            impact.target_prices_moved,
            len(impact.crossings),
            len(impact.minimums),
            impact.masked_rows,
            sum(impact.signals.values()),
        )
        record.notes["moved"] = json.encode(moved)
        # Save the counts only for a complete delivery. A file or an undo may still be growing.
        if "tally" in record.notes or record.origin.via in ("webhook", "submit"):
            deliveries.note(store, record.id, "moved", moved)
    return Detail(described(record), impact, refused)
