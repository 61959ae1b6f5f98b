"""Time as scoring sees it: whole microseconds since 1970, never read from a clock."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

DAY = 86_400_000_000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Moment(NamedTuple):
    """A place in the order of facts. At equal times, the later arrival comes last."""

    time: int
    arrival: int


def to_micros(instant: datetime) -> int:
    return (instant - _EPOCH) // _MICROSECOND


def to_datetime(micros: int) -> datetime:
    return _EPOCH + timedelta(microseconds=micros)


def to_text(micros: int) -> str:
    """RFC 3339 in UTC, to the millisecond."""
    return to_datetime(micros).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def years_later(micros: int, years: int) -> int:
    """The anniversary in UTC. That of 29 February is the 28th in a common year."""
    start = to_datetime(micros)
    try:
        return to_micros(start.replace(year=start.year + years))
    except ValueError:
        return to_micros(start.replace(year=start.year + years, day=28))
