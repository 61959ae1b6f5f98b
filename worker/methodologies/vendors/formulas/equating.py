"""Linear equating: puts one vendor's scores on another's scale by matching mean and deviation."""

from math import sqrt
from typing import NamedTuple

from worker.formulas.rounding import half_up
from worker.formulas.steps import step

# Scores are summed as whole ten-thousandths, so that the sums stay exact.
_UNIT = 10_000


class PairSums(NamedTuple):
    """Sums over the companies that two vendors both cover. x and y are the two vendors' scores."""

    n: int = 0
    x: int = 0
    y: int = 0
    xx: int = 0
    yy: int = 0
    xy: int = 0

    @classmethod
    def of(cls, first: float, second: float) -> "PairSums":
        """The sums of one company alone."""
        x, y = (round(half_up(score, 4) * _UNIT) for score in (first, second))
        return cls(1, x, y, x * x, y * y, x * y)

    def swapped(self) -> "PairSums":
        """The same sums, with x and y exchanged."""
        return PairSums(self.n, self.y, self.x, self.yy, self.xx, self.xy)

    def mean(self) -> float:
        """The mean of x."""
        return self.x / self.n / _UNIT

    def deviation(self) -> float:
        """The standard deviation of x."""
        return sqrt(self.n * self.xx - self.x**2) / self.n / _UNIT

    def correlation(self) -> float | None:
        """The correlation of x and y. None if either does not vary."""
        spread = (self.n * self.xx - self.x**2) * (self.n * self.yy - self.y**2)
        return (self.n * self.xy - self.x * self.y) / sqrt(spread) if spread else None


class EquatingLine(NamedTuple):
    """The slope and intercept that equate one pillar, rounded as they are published."""

    slope: float
    intercept: float


@step("Equating line", gives=("slope", "intercept"))
def equating_line(
    pillar: str, first_mean: float, first_deviation: float, own_mean: float, own_deviation: float
) -> EquatingLine:
    """slope = first_deviation / own_deviation, to two decimals, and intercept = first_mean −
    slope × own_mean, to one. Rounded, so that most new scores leave the line as it is
    """
    slope = half_up(first_deviation / own_deviation, 2)
    return EquatingLine(slope, half_up(first_mean - slope * own_mean, 1))


@step("Equated score")
def equated(pillar: str, score: float, slope: float, intercept: float) -> float:
    """slope × score + intercept, held within 0 to 10"""
    return min(10.0, max(0.0, round(slope * score + intercept, 12)))
