"""Computes the pillars, the ESG and ESGC scores and their grades from ten category scores."""

from collections.abc import Mapping, Sequence
from math import ceil, fsum

from messages.lseg import CATEGORIES_OF
from worker.formulas.pillars import Triple
from worker.formulas.steps import step

GRADES = tuple(letter + sign for letter in "DCBA" for sign in ("-", "", "+"))


def pillar_weights(magnitudes: Mapping[str, float]) -> Triple:
    """Each pillar's share of the sum of an industry's magnitudes."""
    e, s, g = (fsum(magnitudes[name] for name in names) for names in CATEGORIES_OF.values())
    return e / (e + s + g), s / (e + s + g), g / (e + s + g)


@step("LSEG pillar score")
def pillar_score(
    categories: Sequence[str], scores: Mapping[str, float], magnitudes: Mapping[str, float]
) -> float | None:
    """The mean of the pillar's category scores, weighted by the industry's magnitudes.
    None if a category is missing
    """
    total = weight = 0.0
    for category in categories:
        if category not in scores:
            return None
        total += scores[category] * magnitudes[category]
        weight += magnitudes[category]
    return min(100.0, total / weight)


@step("LSEG ESG score")
def esg_score(e: float, s: float, g: float, weights: Triple) -> float:
    """The mean of the pillars, each weighted by its share of the industry's magnitudes"""
    return (e * weights[0] + s * weights[1] + g * weights[2]) / sum(weights)


@step("LSEG ESGC score")
def combined_score(esg: float, controversies: float, controversies_weight: float) -> float:
    """ESG if the controversies score is at least ESG, else the weighted mean of the two"""
    return min(esg, esg + (controversies - esg) * controversies_weight)


@step("LSEG's own ESGC score after cases")
def stated_combined_score(stated: float, with_cases: float) -> float:
    """The lower of the vendor's ESGC and the ESGC that the company's rank by cases gives. The
    vendor has absorbed a case only as far as its ESGC is that low
    """
    return min(stated, with_cases)


def grade(score: float) -> str:
    """The grade from D- to A+. Each covers a twelfth of 100 and includes its upper bound."""
    return GRADES[max(0, ceil(score * 0.12 - 1e-9) - 1)]
