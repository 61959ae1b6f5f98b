"""Fiscal years: when one becomes definitive, and the date of each value in it."""

from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

from worker.formulas.moments import Moment

T = TypeVar("T")


class Dated(NamedTuple, Generic[T]):
    """A value, and the moment of the statement that gave it."""

    value: T
    moment: Moment


def definitive_since(year: int, first_stated: Mapping[int, int], open_years: int) -> int | None:
    """When a year became definitive: the first statement on a year `open_years` or more later."""
    later = (time for other, time in first_stated.items() if other >= year + open_years)
    return min(later, default=None)
