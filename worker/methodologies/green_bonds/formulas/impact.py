"""The impact score: a technology's place in its hierarchy, and the rank of its net benefit."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from math import fsum

from messages.green.policy import GreenImpactPolicy
from messages.green.projects import Kind
from worker.formulas.means import mean_by_weight
from worker.formulas.steps import step
from worker.methodologies.green_bonds.formulas.assets import Carbon
from worker.methodologies.green_bonds.formulas.technologies import UnitFactors

DECILES = 10

# Trucost's table 3 gives the indicators that apply to each kind of project.
INDICATORS: dict[Kind, tuple[str, ...]] = {
    "energy": ("carbon", "water", "waste"),
    "efficiency": ("carbon",),
    "buildings": ("carbon", "water"),
    "transport": ("carbon",),
    "water": ("carbon", "water"),
}


def carbon_benefit(carbon: Carbon, mean_grid: float) -> float:
    """The grams avoided by a unit of output, rounded so that equal benefits compare as equal."""
    return round(carbon.business_as_usual(mean_grid) - carbon.emitted(mean_grid), 6)


def carbon_outcomes(technologies: Iterable[Carbon], mean_grids: Sequence[float]) -> list[float]:
    """The benefit of each technology on each grid. With no grids, only if it needs no grid."""
    return [
        carbon_benefit(carbon, grid)
        for carbon in technologies
        for grid in mean_grids or ([] if carbon.needs_grid else [0.0])
    ]


def other_benefits(factors: UnitFactors) -> dict[str, float]:
    """The water and the waste that a unit of output saves, where they are given."""
    given = {"water": factors.saved_water_litres_per_unit, "waste": factors.saved_waste_g_per_unit}
    return {indicator: benefit for indicator, benefit in given.items() if benefit is not None}


def decile_bounds(outcomes: Iterable[float]) -> list[float]:
    """The nine bounds between deciles: the highest outcome in each of the first nine tenths."""
    ordered = sorted(outcomes)
    return [ordered[(tenth * len(ordered) - 1) // DECILES] for tenth in range(1, DECILES)]


@step("Decile rank")
def decile_rank(net_benefit: float, bounds: Sequence[float]) -> float:
    """10 × the net benefit's decile among modelled outcomes; a tie over several takes the middle"""
    passed = (bisect_left(bounds, net_benefit) + bisect_right(bounds, net_benefit)) // 2
    return 10.0 * (passed + 1)


@step("Net benefit ranking")
def net_benefit_ranking(ranks: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """The weighted mean of the decile ranks of the indicators that apply"""
    return mean_by_weight((ranks[name] for name in weights), weights.values())


def hierarchy(kind: Kind, tier: int, policy: GreenImpactPolicy) -> tuple[float, float]:
    """A tier's score, and the weight of that score."""
    if kind == "water":
        return policy.water_scores[tier - 1], policy.water_weights[tier - 1]
    return policy.carbon_scores[tier - 1], policy.carbon_weights[tier - 1]


@step("Project impact")
def project_impact(hierarchy_score: float, hierarchy_weight: float, ranking: float) -> float:
    """Hierarchy score × its weight + net benefit ranking × the rest"""
    return hierarchy_score * hierarchy_weight + ranking * (1 - hierarchy_weight)


@step("Impact score")
def impact_score(allocations_and_impacts: Sequence[tuple[float, float]], covered: float) -> float:
    """The sum of allocation × project impact / the share of proceeds covered"""
    return fsum(share * impact for share, impact in allocations_and_impacts) / covered
