"""Weighted means that do not depend on the order of their terms."""

from collections.abc import Mapping
from math import fsum


def weighted_mean(scores: Mapping[str, float], weights: Mapping[str, float]) -> float | None:
    """The mean over the names that have both a score and a weight, if those weigh anything."""
    known = [(weight, scores[name]) for name, weight in weights.items() if name in scores]
    total = fsum(weight for weight, _ in known)
    return fsum(weight * score for weight, score in known) / total if total else None


def coverage(scores: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """The share of the weight that has a score, free of binary error."""
    known = fsum(weight for name, weight in weights.items() if name in scores)
    return round(known / fsum(weights.values()), 12) if known else 0.0
