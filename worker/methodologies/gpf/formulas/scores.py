"""GPF's E, S, G and ESG scores (section 3 E and table 6 of the paper)."""

from messages.policy import GovernancePolicy
from worker.formulas.pillars import Triple
from worker.formulas.steps import step

TOP = 10.0


@step("Market-relative score")
def rescale(pillar: str, score: float, deduction: float, lowest: float, floor: float) -> float:
    """(score − deduction − lowest) / (10 − lowest) × (10 − floor) + floor, at least the floor.
    10 if the lowest is 10

    The paper prints a division by the new range, but its tables multiply.
    """
    if lowest >= TOP:
        return TOP
    return max(floor, (score - deduction - lowest) / (TOP - lowest) * (TOP - floor) + floor)


@step("CG points")
def stars_to_points(stars: float, points_per_star: float) -> float:
    """stars × points_per_star, at most 10"""
    return min(TOP, stars * points_per_star)


@step("G score")
def governance(
    vendor_g: float,
    deduction: float,
    analysis: float | None,
    cg_rating: float | None,
    weights: GovernancePolicy,
) -> float:
    """The weighted mean of max(0, vendor_g − deduction), analysis and cg_rating, over the inputs
    that exist
    """
    total = weights.vendor * max(0.0, vendor_g - deduction)
    weight = weights.vendor
    if analysis is not None:
        total += weights.analysis * analysis
        weight += weights.analysis
    if cg_rating is not None:
        total += weights.cg_rating * cg_rating
        weight += weights.cg_rating
    return total / weight


@step("Override")
def overridden(pillar: str, model: float, override: float) -> float:
    """The analyst's figure in place of the model's"""
    return override


@step("ESG score")
def esg(e: float, s: float, g: float, weights: Triple) -> float:
    """e × its weight + s × its weight + g × its weight, unrounded. Published to one decimal"""
    e_weight, s_weight, g_weight = weights
    return e * e_weight + s * s_weight + g * g_weight
