"""A country's grid intensity through time."""

from bisect import bisect_left
from collections.abc import Sequence

from messages.green.policy import GreenGridPolicy

# Years in order, each with its gCO2e/kWh.
Grid = Sequence[tuple[int, float]]


def intensity(grid: Grid, year: int, policy: GreenGridPolicy) -> float:
    """A straight line between given years, and the nearest figure beyond them."""
    year = min(max(year, policy.first_year), policy.last_year)
    place = bisect_left(grid, (year,))
    if place == len(grid):
        return grid[-1][1]
    after, later = grid[place]
    if place == 0 or after == year:
        return later
    before, earlier = grid[place - 1]
    return earlier + (later - earlier) * (year - before) / (after - before)


def yearly(grid: Grid, years: range, policy: GreenGridPolicy) -> list[float]:
    return [intensity(grid, year, policy) for year in years]


def is_held(grid: Grid, years: range, policy: GreenGridPolicy) -> bool:
    """Whether some of these years need a figure from beyond the given ones."""
    first, last = (min(max(years[end], policy.first_year), policy.last_year) for end in (0, -1))
    return first < grid[0][0] or last > grid[-1][0]
