"""A country's grid intensity through time."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from messages.green.policy import GreenGridPolicy


class GridYear(NamedTuple):
    """A country's grid intensity in one year."""

    year: int
    g_per_kwh: float


# The years are in order.
GridYears = Sequence[GridYear]


def intensity(grid: GridYears, year: int, policy: GreenGridPolicy) -> float:
    """A year's intensity, interpolated between given years. Outside them, the nearest is used."""
    year = min(max(year, policy.first_year), policy.last_year)
    place = bisect_left(grid, (year,))
    if place == len(grid):
        return grid[-1].g_per_kwh
    after, later = grid[place]
    if place == 0 or after == year:
        return later
    before, earlier = grid[place - 1]
    return earlier + (later - earlier) * (year - before) / (after - before)


def yearly(grid: GridYears, years: range, policy: GreenGridPolicy) -> list[float]:
    """The intensity in each of these years."""
    return [intensity(grid, year, policy) for year in years]


def is_held(grid: GridYears, years: range, policy: GreenGridPolicy) -> bool:
    """Whether any of these years is before the first given year or after the last."""
    first, last = (min(max(years[end], policy.first_year), policy.last_year) for end in (0, -1))
    return first < grid[0].year or last > grid[-1].year
