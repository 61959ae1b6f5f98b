"""From key issues to themes, pillars, the weighted average and the letter."""

from collections.abc import Mapping
from math import fsum
from typing import get_args

from messages.fields import Pillar
from messages.key_issues import THEME_OF
from messages.msci import Letter
from worker.formulas.means import weighted_mean
from worker.formulas.pillars import Triple
from worker.formulas.steps import step
from worker.methodologies.vendors.msci.formulas.issues import within_ten

LETTERS: tuple[Letter, ...] = get_args(Letter)


@step("Theme or pillar from its key issues")
def mean_of_issues(
    name: str, scores: Mapping[str, float], shares: Mapping[str, float]
) -> float | None:
    """The key issues' scores, weighted by their shares of the pillar"""
    return weighted_mean(scores, shares)


def theme_scores(scores: Mapping[str, float], shares: Mapping[str, float]) -> dict[str, float]:
    """Each theme that has a weighted issue with a score, in the hierarchy's order."""
    themes: dict[str, dict[str, float]] = {}
    for issue, theme in THEME_OF.items():
        if issue in scores and shares.get(issue):
            themes.setdefault(theme, {})[issue] = scores[issue]
    return {
        theme: score
        for theme, issues in themes.items()
        if (score := mean_of_issues(theme, issues, {i: shares[i] for i in issues})) is not None
    }


@step("Key issue score within the vendor's pillar")
def score_in_pillar(issue: str, stated: float, points_then: float, absorbed: float) -> float:
    """The stated score + the controversy points at its date − those at the pillar's date,
    held within 0-10

    The computed issue bears its cases in full, so what it replaces must bear exactly the cases
    that the vendor's pillar does. Otherwise one would count twice, or not at all.
    """
    return within_ten(stated + points_then - absorbed)


@step("Pillar with computed key issues")
def moved_pillar(
    pillar: Pillar,
    stated: float,
    computed: Mapping[str, float],
    replaced: Mapping[str, float],
    shares: Mapping[str, float],
) -> float:
    """The vendor's pillar + the sum of share × (computed − replaced score), held within 0-10"""
    return within_ten(stated + fsum(shares[i] * (computed[i] - replaced[i]) for i in computed))


@step("Weighted average")
def weighted_average(pillars: Triple, weights: Triple) -> float:
    """E, S and G, weighted by the vendor's pillar weights"""
    terms = (score * weight for score, weight in zip(pillars, weights, strict=True))
    return fsum(terms) / fsum(weights)


@step("Industry-adjusted score")
def industry_adjusted(average: float, minimum: float, maximum: float) -> float:
    """10 × (average − minimum) / (maximum − minimum), held within 0-10"""
    return within_ten(10 * (average - minimum) / (maximum - minimum))


@step("Letter rating")
def letter(adjusted: float) -> Letter:
    """CCC to AAA are sevenths of the industry-adjusted score"""
    return LETTERS[min(int(adjusted * 7 / 10), 6)]
