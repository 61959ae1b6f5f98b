"""Fiscal years: when one becomes definitive, and which statements about it then count."""

from collections.abc import Iterable, Mapping
from typing import Generic, NamedTuple, TypeVar

from worker.formulas.moments import Moment

T = TypeVar("T")


class Dated(NamedTuple, Generic[T]):
    """A value, and the moment of the statement that gave it."""

    value: T
    moment: Moment


def definitive_since(year: int, first_stated: Mapping[int, int], open_years: int) -> int | None:
    """The time of the first statement about a year that pushed this one out of the open ones."""
    later = (time for other, time in first_stated.items() if other >= year + open_years)
    return min(later, default=None)


def values_in_force(
    statements: Iterable[tuple[Moment, Mapping[str, T]]], definitive: int | None
) -> dict[str, Dated[T]]:
    """Each value's newest statement, given oldest first.

    Once the year is definitive a restatement changes nothing. A value's first statement always
    counts, or history could not be loaded.
    """
    values: dict[str, Dated[T]] = {}
    for moment, stated in statements:
        fresh = {name: Dated(value, moment) for name, value in stated.items()}
        values = (
            values | fresh if definitive is None or moment.time <= definitive else fresh | values
        )
    return values
