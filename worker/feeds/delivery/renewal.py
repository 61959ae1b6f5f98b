"""Gives a new id to each event that was undone, so that sending its file again applies it again.

The old id stays retracted for good. The new one is the old one with `~2`, or `~3` after a second
undo. It depends only on what was undone, so a further repeat of the file is still a repeat.
"""

from msgspec.structs import replace

from messages.corrections import EventRetracted
from messages.events import decode
from worker.engine.history import RETRACTIONS
from worker.engine.intake import identity
from worker.engine.state import State
from worker.feeds.formats.cloud_events import envelope, with_members
from worker.feeds.matching import moving
from worker.feeds.matching.log import EventKey
from worker.feeds.rows import Row
from worker.store import deliveries
from worker.store.store import Store

# This leaves room for the suffix within the limit on an id's length.
_LONGEST_KEPT = 200


def renewed(store: Store | None, rows: list[Row], *, matched: bool = False) -> list[Row]:
    """Return the rows, with a new id for each event that was undone.

    If the rows were `matched` to companies, an event that matching once moved also gets a new id.
    """
    if not (store and rows):
        return rows
    matched = matched and not store.is_empty(RETRACTIONS.name)
    if not (matched or deliveries.any_undone(store)):
        return rows
    events = [envelope(row.event) for row in rows]
    new_ids = _current_ids(store, [(event.source, event.id) for event in events], matched=matched)
    result = []
    for row, event, new_id in zip(rows, events, new_ids, strict=True):
        changes: dict[str, object] = {"id": new_id} if new_id != event.id else {}
        if event.type == EventRetracted.event_type:
            # A retraction follows its target to the new id.
            data = decode(row.event)["data"]
            [target] = _current_ids(store, [(data["source"], data["id"])])
            changes |= {"data": data | {"id": target}} if target != data["id"] else {}
        result.append(replace(row, event=with_members(row.event, changes)) if changes else row)
    return result


def retracted_by(source: str, state: State, identities: list[str]) -> set[str]:
    """Return the identities, among these, that a retraction from this source takes back."""
    return {
        name
        for name, retractions in state.rows(RETRACTIONS, identities).items()
        if any(fact.stamp.source == source for fact in retractions.values())
    }


def _current_ids(store: Store, events: list[EventKey], *, matched: bool = False) -> list[str]:
    """The id under which each event can be sent: its own, or the first new one not yet undone."""
    current, unchecked, attempt = list(events), list(range(len(events))), 1
    while unchecked:
        keys = [identity(*current[index]) for index in unchecked]
        spent = deliveries.undone_among(store, keys)
        if matched:
            spent |= retracted_by(moving.SOURCE, State(store), keys)
        unchecked = [index for index, key in zip(unchecked, keys, strict=True) if key in spent]
        attempt += 1
        for index in unchecked:
            source, old = events[index]
            stem = old if len(old) <= _LONGEST_KEPT else identity(source, old)
            current[index] = source, f"{stem}~{attempt}"
    return [event_id for _, event_id in current]
