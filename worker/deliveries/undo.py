"""Takes a delivery back, by retracting each event that it applied."""

import secrets

from msgspec import Struct, json
from msgspec.structs import replace

from messages.corrections import EventRetracted
from messages.errors import EsgError
from worker.audit.what_if import Rehearsal, rehearse
from worker.deliveries.impact import Impact, impact_of
from worker.deliveries.listing import Delivery, RowCounts, Undone, described, is_undone, matching
from worker.deliveries.places import Place, from_log, only_applied
from worker.deliveries.preview import try_out
from worker.deliveries.sending import PATIENCE_SECONDS
from worker.engine.intake import identity
from worker.engine.state import State
from worker.feeds.delivery.receipts import refusals
from worker.feeds.delivery.renewal import retracted_by
from worker.feeds.matching import moving
from worker.feeds.rows import Row
from worker.feeds.scratch import batched
from worker.formulas.moments import to_text
from worker.store import deliveries, event_log
from worker.store.deliveries import DeliveryOrigin, Outgoing, Recorded
from worker.store.file_state import UNMATCHED
from worker.store.store import Store

SOURCE = "esg-undo"


class Plan(Struct, frozen=True):
    """What an undo would do."""

    delivery: Delivery
    # The events to retract, in order. Events that only repeated earlier events are left out.
    targets: list[Place]
    impact: Impact
    # Why a worker would refuse some of the retractions. Any problem stops the whole undo.
    problems: list[str]


class UndoResult(Struct, frozen=True):
    """The result of an undo. It has an impact and problems only if the undo waited for workers."""

    undone: str
    retracted: int
    # The id of the new delivery that holds the retractions.
    delivery: str | None
    impact: Impact | None = None
    problems: list[str] = []


def plan(store: Store, wanted: str) -> Plan:
    """Preview the undo of a delivery. A file name means its latest delivery that is not undone."""
    record = matching(store, wanted)[-1]
    if record.origin.via == "undo":
        raise EsgError(f"{record.id} is an undo. To bring its events back, send the file again")

    def attempt(rehearsal: Rehearsal) -> Plan:
        targets = _targets(store, rehearsal.state, record)
        events = _retractions(targets, record.id, "")
        rows = [Row(str(place), 0, event) for place, event in zip(targets, events, strict=True)]
        trial = try_out(store, rehearsal, rows)
        problems = list(map(str, trial.refused))
        return Plan(described(record), targets, _without_rows(trial.impact), problems)

    planned = rehearse(store, attempt)
    if is_undone(record) and not planned.targets:
        which = "that delivery" if wanted == record.id else f"every delivery of {wanted}"
        raise EsgError(f"{which} is already undone")
    return planned


def carry_out(store: Store, planned: Plan, by: str, timeout: float | None = None) -> UndoResult:
    """Send the retractions of a plan. With a timeout, wait for the workers as well."""
    target = planned.delivery
    if planned.problems:
        raise EsgError(f"nothing was undone, as a worker would refuse it: {planned.problems[0]}")
    state = Undone(by, to_text(store.now() * 1000), finished=False)
    deliveries.note(store, target.id, "undo", state)
    outgoing = Outgoing(
        store, DeliveryOrigin("undo", by, f"{target.name or target.via} {target.id}")
    )
    for chunk in batched(planned.targets, 1000):
        # Mark the events first, so that a file sent again meanwhile does not count as a repeat.
        deliveries.mark_undone(store, (identity(place.source, place.id) for place in chunk))
        outgoing.append(_retractions(chunk, target.id, by), PATIENCE_SECONDS)
    outgoing.finish(RowCounts(len(planned.targets), 0, 0))
    deliveries.note(store, target.id, "undo", replace(state, finished=True))
    result, spans = UndoResult(target.id, len(planned.targets), outgoing.id), outgoing.spans
    if timeout is None or not spans:
        return result
    event_log.wait_for(store, spans[-1].last, timeout)
    problems = refusals(store, spans)
    if problems:
        deliveries.note(store, target.id, "undo", state)
    return replace(result, impact=_without_rows(impact_of(store, spans)), problems=problems)


def _without_rows(impact: Impact) -> Impact:
    """Leave out the rows behind minimums. In an undo, those rows are only retractions."""
    return replace(impact, minimums=[replace(move, row=None) for move in impact.minimums])


def _targets(store: Store, state: State, record: Recorded) -> list[Place]:
    """The events that a delivery applied and no undo has retracted, newest first."""
    events = from_log(deliveries.entries(store, record.spans), record.origin.name or None)
    applied = [one for chunk in only_applied(state, events) for one in chunk]
    # The delivery's own retractions are undone last, so none of its events counts again meanwhile.
    applied.sort(key=lambda one: one.type != EventRetracted.event_type)
    places = {identity(one.place.source, one.place.id): one.place for one in reversed(applied)}
    # Matching may since have moved a fact to another company, where its copy now counts.
    if places and (
        not store.is_empty(UNMATCHED) or retracted_by(moving.SOURCE, state, list(places))
    ):
        copies = moving.copies_of(
            store, {(place.source, place.id) for place in places.values()}, record.spans[0].first
        )
        places = {identity(*key): Place(*key) for key in copies} | places
    undone = retracted_by(SOURCE, state, list(places))
    return [place for name, place in places.items() if name not in undone]


def _retractions(targets: list[Place], delivery_id: str, by: str) -> list[bytes]:
    envelope = {"specversion": "1.0", "source": SOURCE, "type": EventRetracted.event_type}
    prefix, reason = f"{delivery_id}/{secrets.token_hex(6)}", f"delivery {delivery_id} was undone"
    return [
        json.encode(
            {
                **envelope,
                "id": f"{prefix}/{number}",
                "sentby": by,
                "data": {"source": place.source, "id": place.id, "reason": reason},
            }
        )
        for number, place in enumerate(targets)
    ]
