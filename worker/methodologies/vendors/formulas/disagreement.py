"""How far two vendors differ about a company, whatever their scales."""

from collections.abc import Mapping
from fractions import Fraction

from worker.formulas.pillars import Triple
from worker.formulas.ranks import places
from worker.formulas.rounding import half_up


def overall(pillars: Triple, weights: Triple | None) -> float:
    """The mean of a vendor's pillars, by its weights or else equally. Rounded to keep ties."""
    e, s, g = weights or (1.0, 1.0, 1.0)
    return half_up((pillars[0] * e + pillars[1] * s + pillars[2] * g) / (e + s + g), 6)


def disputed(scores: Mapping[str, tuple[float, float]], threshold: float) -> list[str]:
    """The companies whose percentiles under two vendors differ by more than the threshold."""
    first, second = (places(column) for column in zip(*scores.values(), strict=True))
    # Count in whole numbers of half places, so that a gap exactly at the threshold is not above it.
    allowed = int(Fraction(str(threshold)) * 2 * len(scores))
    return sorted(
        company
        for company, (a, b) in scores.items()
        if abs(2 * (first[a].worse - second[b].worse) + first[a].equal - second[b].equal) > allowed
    )
