"""What is known of key issues below the vendor's own scores."""

from collections.abc import Iterable, Mapping
from typing import Any

from messages.errors import InvalidEvent
from messages.msci import (
    MsciActivity,
    MsciBenchmark,
    MsciBounds,
    MsciIntensity,
    MsciIssue,
    MsciLoans,
    MsciManagement,
    MsciSegments,
    MsciVehicle,
    segment_basis,
)
from worker.engine.facts import Fact, Fields, Incoming, merge
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.tables import Table, table

Pair = tuple[float, float]

# By company: `exposure.ISSUE`, `management.ISSUE`, `category.NAME`, `segments`, `loans` and
# `vehicle`. One row, so that one read shows that a company has none of it.
DETAIL: Table[Fields] = table("msci-detail", Fields)
ACTIVITIES: Table[Fact[float | None]] = table("msci-activity", Fact[float | None])
INTENSITIES: Table[Fact[float | None]] = table("msci-intensity", Fact[float | None])
GIVEN_BENCHMARK: Table[Fact[Pair | None]] = table("msci-given-benchmark", Fact[Pair | None])
BOUNDS: Table[Fact[Pair | None]] = table("msci-bounds", Fact[Pair | None])


def issue(tx: Transaction, event: Incoming[MsciIssue]) -> None:
    sides = event.data.model_dump(exclude_unset=True)
    name = sides.pop("key_issue")
    _state(tx, event, {f"{side}.{name}": score for side, score in sides.items()})


def management(tx: Transaction, event: Incoming[MsciManagement]) -> None:
    categories = event.data.categories
    _state(tx, event, {f"category.{name}": points for name, points in categories.items()})


def segments(tx: Transaction, event: Incoming[MsciSegments]) -> None:
    given, stated = event.data.segments, None
    if given and (basis := segment_basis(given)):
        sizes = {activity: getattr(segment, basis) for activity, segment in given.items()}
        stated = {"basis": basis, "sizes": sizes}
    _state(tx, event, {"segments": stated})


def loans(tx: Transaction, event: Incoming[MsciLoans]) -> None:
    _state(tx, event, {"loans": event.data.loans})


def vehicle(tx: Transaction, event: Incoming[MsciVehicle]) -> None:
    data = event.data
    if data.originator == event.subject:
        raise InvalidEvent("data.originator: expected another company than the vehicle itself")
    _state(tx, event, {"vehicle": {"originator": data.originator} if data.active else None})


def _state(tx: Transaction, event: Incoming[Any], stated: Mapping[str, Any]) -> None:
    tx.set(DETAIL, event.subject, merge(tx.get(DETAIL, event.subject), stated, event.stamp))


def activity(tx: Transaction, event: Incoming[MsciActivity]) -> None:
    tx.set_fact(ACTIVITIES, event, event.data.exposure)


def intensity(tx: Transaction, event: Incoming[MsciIntensity]) -> None:
    tx.set_fact(INTENSITIES, event, event.data.intensity)


def benchmark(tx: Transaction, event: Incoming[MsciBenchmark]) -> None:
    tx.set_fact(GIVEN_BENCHMARK, event, _pair(event.data.mean, event.data.deviation))


def bounds(tx: Transaction, event: Incoming[MsciBounds]) -> None:
    tx.set_fact(BOUNDS, event, _pair(event.data.minimum, event.data.maximum))


def _pair(first: float | None, second: float | None) -> Pair | None:
    return None if first is None or second is None else (first, second)


def under(detail: Fields, kind: str) -> dict[str, Any]:
    """The values of the fields named `kind.NAME` that are not cleared, by name."""
    return {
        name.removeprefix(f"{kind}."): fact.value
        for name, fact in sorted(detail.items())
        if name.startswith(f"{kind}.") and fact.value is not None
    }


def known(view: View, scores: Table[Fact[float | None]], names: Iterable[str]) -> dict[str, float]:
    """The scores that these activities or industries have."""
    rows = view.rows(scores, sorted(names))
    return {name: fact.value for name, fact in rows.items() if fact.value is not None}


RULES = RuleSet(
    handlers={
        MsciIssue: issue,
        MsciManagement: management,
        MsciSegments: segments,
        MsciLoans: loans,
        MsciVehicle: vehicle,
        MsciActivity: activity,
        MsciIntensity: intensity,
        MsciBenchmark: benchmark,
        MsciBounds: bounds,
    }
)
