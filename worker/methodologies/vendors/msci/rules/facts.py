"""Handlers that store the detail behind MSCI's key issue scores, and its reference data."""

from typing import Any, NamedTuple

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
from worker.engine.facts import Fact, Fields, Incoming, Update, set_fact, set_fields
from worker.engine.graph import RuleSet, View
from worker.engine.tables import table

RULES = RuleSet()


class GivenBenchmark(NamedTuple):
    """The mean and standard deviation of loan-book intensity, as an event gave them."""

    mean: float
    deviation: float


class Bounds(NamedTuple):
    """The weighted averages that an industry's adjusted score maps to 0 and to 10."""

    minimum: float
    maximum: float


# By company: `exposure.ISSUE`, `management.ISSUE`, `category.NAME`, `segments`, `loans` and
# `vehicle`. They share a row, so that one read shows whether a company has any detail.
DETAIL = table("msci-detail", Fields)
ACTIVITIES = table("msci-activity", Fact[float | None])
INTENSITIES = table("msci-intensity", Fact[float | None])
GIVEN_BENCHMARK = table("msci-given-benchmark", Fact[GivenBenchmark | None])
BOUNDS = table("msci-bounds", Fact[Bounds | None])


@RULES.handler(MsciIssue)
def issue(_: View, event: Incoming[MsciIssue]) -> Update:
    """Store a key issue's exposure score, management score or both."""
    sides = event.data.model_dump(exclude_unset=True)
    name = sides.pop("key_issue")
    return set_fields(DETAIL, event, {f"{side}.{name}": score for side, score in sides.items()})


@RULES.handler(MsciManagement)
def management(_: View, event: Incoming[MsciManagement]) -> Update:
    """Store the data points of each management category that the event states."""
    categories = event.data.categories
    return set_fields(
        DETAIL, event, {f"category.{name}": points for name, points in categories.items()}
    )


@RULES.handler(MsciSegments)
def segments(_: View, event: Incoming[MsciSegments]) -> Update:
    """Store a company's business segments, all measured by assets or all by revenue."""
    given, stated = event.data.segments, None
    if given and (basis := segment_basis(given)):
        sizes = {activity: getattr(segment, basis) for activity, segment in given.items()}
        stated = {"basis": basis, "sizes": sizes}
    return set_fields(DETAIL, event, {"segments": stated})


@RULES.handler(MsciLoans)
def loans(_: View, event: Incoming[MsciLoans]) -> Update:
    """Store a company's loans by industry."""
    return set_fields(DETAIL, event, {"loans": event.data.loans})


@RULES.handler(MsciVehicle)
def vehicle(_: View, event: Incoming[MsciVehicle]) -> Update:
    """Store whether a company is a financing vehicle, and for which originator."""
    data = event.data
    if data.originator == event.subject:
        raise InvalidEvent("data.originator: expected another company than the vehicle itself")
    return set_fields(
        DETAIL, event, {"vehicle": {"originator": data.originator} if data.active else None}
    )


@RULES.handler(MsciActivity)
def activity(_: View, event: Incoming[MsciActivity]) -> Update:
    """Store the exposure score of a business activity."""
    return set_fact(ACTIVITIES, event, event.data.exposure)


@RULES.handler(MsciIntensity)
def intensity(_: View, event: Incoming[MsciIntensity]) -> Update:
    """Store the risk intensity of loans to an industry."""
    return set_fact(INTENSITIES, event, event.data.intensity)


@RULES.handler(MsciBenchmark)
def benchmark(_: View, event: Incoming[MsciBenchmark]) -> Update:
    """Store or clear the benchmark that replaces the one computed from our own lenders."""
    mean, deviation = event.data.mean, event.data.deviation
    given = None if mean is None or deviation is None else GivenBenchmark(mean, deviation)
    return set_fact(GIVEN_BENCHMARK, event, given)


@RULES.handler(MsciBounds)
def bounds(_: View, event: Incoming[MsciBounds]) -> Update:
    """Store or clear an industry's bounds."""
    low, high = event.data.minimum, event.data.maximum
    return set_fact(BOUNDS, event, None if low is None or high is None else Bounds(low, high))


def fields_under(detail: Fields, kind: str) -> dict[str, Any]:
    """The values of the fields named `kind.NAME` that are not cleared, by name."""
    return {
        name.removeprefix(f"{kind}."): fact.value
        for name, fact in sorted(detail.items())
        if name.startswith(f"{kind}.") and fact.value is not None
    }
