"""Computes criterion, pillar and overall scores from nine dimensions (Vigeo's sections 3 to 5)."""

from collections.abc import Mapping
from math import ceil, fsum

from messages.vigeo import DIMENSIONS
from messages.vigeo_policy import DimensionWeights, MaterialityFrom, VigeoPolicy
from worker.formulas.means import weighted_mean
from worker.formulas.steps import step

ANGLES = {
    "leadership": DIMENSIONS[:3],
    "implementation": DIMENSIONS[3:6],
    "results": DIMENSIONS[6:],
}


def _rounded(score: float, round_up: bool) -> float:
    # Remove floating-point error first, or 0.2 × 65 + 0.6 × 65 + 0.2 × 100 could round up to 73.
    return float(ceil(round(score, 9))) if round_up else round(score, 12)


@step("Criterion weight")
def materiality_weight(criterion: str, sum_of_levels: float, starts: MaterialityFrom) -> float:
    """The highest of w1, w2 and w3 whose threshold the sum of three levels reaches, else 0"""
    return float(sum(sum_of_levels >= start for start in (starts.w1, starts.w2, starts.w3)))


@step("Leadership, implementation or results")
def angle_score(
    angle: str, dimensions: Mapping[str, float], weights: DimensionWeights, round_up: bool
) -> float:
    """The weighted sum of its three dimensions, rounded up"""
    total = fsum(score * getattr(weights, name) for name, score in dimensions.items())
    return min(_rounded(total, round_up), 100.0)


@step("Criterion score")
def criterion_score(
    criterion: str, leadership: float, implementation: float, results: float, round_up: bool
) -> float:
    """The mean of leadership, implementation and results, rounded up"""
    return _rounded((leadership + implementation + results) / 3, round_up)


def from_dimensions(
    criterion: str,
    dimensions: Mapping[str, float],
    losses: Mapping[str, float],
    policy: VigeoPolicy,
) -> float:
    """A criterion's score, once newer cases have lowered its dimensions."""
    leadership, implementation, results = (
        angle_score(
            angle,
            {name: max(0.0, dimensions[name] - losses.get(name, 0.0)) for name in names},
            policy.dimensions,
            policy.round_up,
        )
        for angle, names in ANGLES.items()
    )
    return criterion_score(criterion, leadership, implementation, results, policy.round_up)


@step("Stated criterion after newer cases")
def from_stated(
    criterion: str, stated: float, losses: Mapping[str, float], policy: VigeoPolicy
) -> float:
    """The stated score − each dimension's loss × its weight / 3, rounded up, and held between 0
    and the stated score
    """
    loss = fsum(points * getattr(policy.dimensions, name) for name, points in losses.items()) / 3
    return min(stated, _rounded(max(0.0, stated - loss), policy.round_up))


@step("Criterion after cases")
def after_cases(criterion: str, assessed: float, unpriced: float) -> float:
    """The assessed score − the largest cost of its cases that is not priced, at least 0"""
    return round(max(0.0, assessed - unpriced), 12)


@step("Pillar or overall score")
def mean_of_criteria(
    level: str, scores: Mapping[str, float], weights: Mapping[str, float], round_up: bool
) -> float | None:
    """The criteria's scores, weighted 0-3 by the industry framework, rounded up"""
    mean = weighted_mean(scores, weights)
    return None if mean is None else _rounded(mean, round_up)
