"""Rounding as an analyst does it on paper."""

from math import floor

_SCALES = [10.0**places for places in range(13)]


def half_up(value: float, places: int) -> float:
    """Round half away from zero on the decimal value, so that 5.95 gives 6.0."""
    if value < 0:
        return 0.0 - half_up(-value, places)
    scale = _SCALES[places]
    # The added amounts are far above floating-point error and far below any real difference.
    return floor(value * scale * (1 + 1e-15) + 0.5 + 1e-9) / scale


def mean_of_tenths(total: int, count: int) -> float | None:
    """The mean, half up to two decimals, from a `total` in whole tenths. None if `count` is 0."""
    return (20 * total + count) // (2 * count) / 100 if count else None
