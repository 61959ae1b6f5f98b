"""Times in scoring, which are whole microseconds since 1970 and never read from a clock."""

from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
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
    """Write a time as RFC 3339 text in UTC, to the millisecond."""
    return to_datetime(micros).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def months_later(micros: int, months: int) -> int:
    """Add months to a time in UTC, or subtract them. A month too short gives its last day."""
    day, within = divmod(micros, DAY)
    return _day_months_later(day, months) * DAY + within


def start_of(day: date) -> int:
    """The time at which a day starts in UTC."""
    return (day - _EPOCH.date()).days * DAY


@lru_cache(maxsize=4096)
def _day_months_later(day: int, months: int) -> int:
    start = to_datetime(day * DAY)
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    return start_of(date(year, month + 1, min(start.day, last))) // DAY
