"""The issuer, governance and overall scores, each out of 100."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from math import fsum

from msgspec import Struct

from messages.green.policy import GreenGovernancePolicy
from worker.formulas.means import mean_by_weight
from worker.formulas.steps import step

CATEGORIES = ("use_of_proceeds", "process", "management", "reporting")


class GovernanceAnswers(Struct, frozen=True, gc=False):
    """A bond's governance answers, as in `messages.green.bonds.GreenGovernance`."""

    disclosed_by_project: float
    disclosed_in_aggregate: float
    eligible: float
    framework: bool
    selection_criteria: bool
    ring_fenced: bool
    verified: bool
    impact_quantified: bool
    indicators_reported: bool


def rank(impact: float, ordered: Sequence[float]) -> float:
    """The percentage of a group with a higher impact. Equal impacts, with this one, count half."""
    not_worse = (bisect_left(ordered, impact) + bisect_right(ordered, impact)) / 2
    return 100 * (len(ordered) - not_worse) / len(ordered)


def blend(first: float, second: float, weight: float) -> float:
    """The mean of two values, where the first has `weight` and the second has the rest."""
    return weight * first + (1 - weight) * second


@step("Issuer score")
def issuer_score(peer_rank: float, global_rank: float, peer_weight: float) -> float:
    """Rank among peers on direct impact × its weight + global rank on total impact × the rest"""
    return blend(peer_rank, global_rank, peer_weight)


@step("Governance categories")
def governance_categories(
    answers: GovernanceAnswers, weights: GreenGovernancePolicy
) -> dict[str, float]:
    """Each is the weighted mean of its answers. Proceeds disclosed only in aggregate earn part
    of what those disclosed by project do.
    """
    by_project = answers.disclosed_by_project
    only_aggregate = min(answers.disclosed_in_aggregate, 1 - by_project)
    disclosure = by_project + weights.aggregate_credit * only_aggregate
    shares = (
        blend(disclosure, answers.eligible, weights.disclosure),
        blend(answers.framework, answers.selection_criteria, weights.framework),
        blend(answers.ring_fenced, answers.verified, weights.ring_fenced),
        blend(answers.impact_quantified, answers.indicators_reported, weights.impact_quantified),
    )
    return {name: 100 * share for name, share in zip(CATEGORIES, shares, strict=True)}


@step("Green governance score")
def governance_score(categories: Mapping[str, float]) -> float:
    """The mean of the four categories"""
    return fsum(categories.values()) / len(CATEGORIES)


@step("Green score")
def green_score(scores: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """The weighted mean of the unrounded issuer, impact and governance scores"""
    return mean_by_weight((scores[name] for name in weights), weights.values())
