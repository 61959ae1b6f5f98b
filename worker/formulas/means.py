"""Weighted means that do not depend on the order of their terms."""

from collections.abc import Collection, Iterable, Mapping
from math import fsum


def mean_by_weight(values: Iterable[float], weights: Collection[float]) -> float:
    """The mean of values whose weights come in the same order and are not all 0."""
    return fsum(v * weight for v, weight in zip(values, weights, strict=True)) / fsum(weights)


def weighted_mean(scores: Mapping[str, float], weights: Mapping[str, float]) -> float | None:
    """The weighted mean over the names that have a score and a weight above 0, or None."""
    known = {name: weight for name, weight in weights.items() if weight and name in scores}
    return mean_by_weight((scores[name] for name in known), known.values()) if known else None


def coverage(scores: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """The share of the weight that has a score, rounded to remove floating-point error."""
    known = fsum(weight for name, weight in weights.items() if name in scores)
    return round(known / fsum(weights.values()), 12) if known else 0.0
