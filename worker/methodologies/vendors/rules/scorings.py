"""Which of the times at which a vendor scored a pillar bear on a deduction."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from worker.engine.facts import Fields
from worker.formulas.moments import Moment
from worker.methodologies.vendors.rules.stated import is_real


def last_scored(fields: Fields, names: Iterable[str]) -> Moment | None:
    """When the vendor last stated or cleared one of these fields."""
    return max((fields[name].stamp.moment for name in names if name in fields), default=None)


def scored_at(time: int, fields: Fields, names: Iterable[str]) -> bool:
    """Whether the vendor gave a real figure for one of these fields at a time."""
    stamps = (fields[name].stamp for name in names if name in fields)
    return any(stamp.time == time and is_real(stamp) for stamp in stamps)


def bearing(times: Sequence[int], review: int) -> list[int]:
    """The places of the first time, of the last one up to the review, and of all later ones."""
    return [0, *range(max(1, bisect_right(times, review) - 1), len(times))]
