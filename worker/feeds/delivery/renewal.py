"""Gives a new id to each event that was undone, so that sending its file again applies it again.

The old id stays retracted for good. The new one is the old one with `~2`, or `~3` after a second
undo. It depends only on what was undone, so a further repeat of the file is still a repeat.
"""

from typing import TypeVar

from msgspec import Struct, convert, json
from msgspec.structs import replace

from messages.corrections import EventRetracted
from messages.events import decode
from worker.engine.history import RETRACTIONS
from worker.engine.intake import identity
from worker.engine.state import State
from worker.feeds.matching import moving
from worker.feeds.rows import Row
from worker.store import deliveries
from worker.store.store import Store

T = TypeVar("T")

# This leaves room for the suffix within the limit on an id's length.
_LONGEST_KEPT = 200


class _Named(Struct, gc=False):
    source: str
    id: str
    type: str = ""


def renewed(store: Store | None, rows: list[Row], *, matched: bool = False) -> list[Row]:
    """The same rows, with new ids where they need them.

    Rows that were `matched` to a company also need one if matching once moved their event away.
    """
    if not (store and rows):
        return rows
    matched = matched and not store.is_empty(RETRACTIONS.name)
    if not (matched or deliveries.any_undone(store)):
        return rows
    names = [read_as(row.event, _Named) for row in rows]
    result = []
    for row, name, new_id in zip(
        rows, names, _current_ids(store, names, matched=matched), strict=True
    ):
        changes: dict[str, object] = {"id": new_id} if new_id != name.id else {}
        if name.type == EventRetracted.event_type:
            # A retraction follows its target to the new id.
            data = decode(row.event)["data"]
            [target] = _current_ids(store, [_Named(data["source"], data["id"])])
            changes |= {"data": data | {"id": target}} if target != data["id"] else {}
        result.append(replace(row, event=with_members(row.event, changes)) if changes else row)
    return result


def with_members(event: bytes, members: dict[str, object]) -> bytes:
    """Set attributes of a valid event."""
    return json.encode(decode(event) | members)


def read_as(event: bytes, shape: type[T]) -> T:
    """Read some attributes of an event quickly."""
    try:
        return json.decode(event, type=shape)
    except (ValueError, RecursionError):
        # The workers accept a little more, such as NaN in an extension.
        return convert(decode(event), shape)


def retracted_by(source: str, state: State, identities: list[str]) -> set[str]:
    """Those of these events that a retraction from this source takes back."""
    return {
        name
        for name, retractions in state.rows(RETRACTIONS, identities).items()
        if any(fact.stamp.source == source for fact in retractions.values())
    }


def _current_ids(store: Store, names: list[_Named], *, matched: bool = False) -> list[str]:
    ids, unsettled, attempt = [name.id for name in names], list(range(len(names))), 1
    while unsettled:
        keys = [identity(names[index].source, ids[index]) for index in unsettled]
        spent = deliveries.undone_among(store, keys)
        if matched:
            spent |= retracted_by(moving.SOURCE, State(store), keys)
        unsettled = [index for index, key in zip(unsettled, keys, strict=True) if key in spent]
        attempt += 1
        for index in unsettled:
            source, old = names[index].source, names[index].id
            ids[index] = f"{old if len(old) <= _LONGEST_KEPT else identity(source, old)}~{attempt}"
    return ids
