"""MSCI ESG Ratings: key issues, Financing Environmental Impact, and the roll-up to a letter."""

from collections.abc import Collection, Mapping
from math import fsum, sqrt
from statistics import fmean
from typing import get_args

from messages.fields import Pillar
from messages.key_issues import THEME_OF
from messages.msci import CATEGORIES, CategoryWeights, Letter, MsciPolicy
from worker.formulas.means import mean_by_weight, weighted_mean
from worker.formulas.pillars import Triple
from worker.formulas.steps import step

FINANCING = "financing_environmental_impact"
LETTERS: tuple[Letter, ...] = get_args(Letter)


def within_ten(score: float) -> float:
    """Hold a score within MSCI's scale of 0 to 10."""
    return min(max(score, 0.0), 10.0)


@step("Management score")
def after_controversies(issue: str, management: float, controversy: float) -> float:
    """Management − the points of the issue's worst case, at least 0"""
    return max(0.0, management - controversy)


@step("Key issue score")
def key_issue_score(issue: str, exposure: float, management: float, policy: MsciPolicy) -> float:
    """matched_score − (max(exposure, min_exposure) − management), held within 0-10"""
    return within_ten(policy.matched_score - (max(exposure, policy.min_exposure) - management))


@step("Management category")
def category_score(category: str, data_points: Mapping[str, float]) -> float:
    """The mean of the category's data points"""
    return fmean(data_points.values())


@step("Management before controversies")
def management_score(categories: Mapping[str, float], weights: CategoryWeights) -> float:
    """The weighted mean of the five category scores"""
    return fsum(categories[name] * getattr(weights, name) for name in CATEGORIES)


@step("Business exposure")
def business_exposure(sizes: Mapping[str, float], scores: Mapping[str, float]) -> float | None:
    """The segments' exposure scores, weighted by assets, else by revenue"""
    return weighted_mean(scores, sizes)


@step("Loan-book risk intensity")
def loan_intensity(loans: Mapping[str, float], intensities: Mapping[str, float]) -> float | None:
    """The industries' risk intensities, weighted by loans"""
    return weighted_mean(intensities, loans)


def spread(intensities: Collection[float]) -> tuple[float, float]:
    """The mean and standard deviation of all lenders. A deviation from rounding error is 0."""
    mean = fmean(intensities)
    deviation = sqrt(fmean((intensity - mean) ** 2 for intensity in intensities))
    return mean, deviation if deviation > mean * 1e-9 else 0.0


@step("Company exposure")
def company_exposure(intensity: float, mean: float, deviation: float, policy: MsciPolicy) -> float:
    """company_per_sigma × z + company_at_mean, held within 0-10, where
    z = (intensity − mean) / deviation, or 0 if the deviation is 0

    The source prints the mean as the divisor, but defines σ and calls z standardised.
    """
    z = (intensity - mean) / deviation if deviation else 0.0
    return within_ten(policy.company_per_sigma * z + policy.company_at_mean)


@step("Exposure score")
def exposure_score(business: float, company: float, policy: MsciPolicy) -> float:
    """business × (1 + company_effect × (company − company_neutral)), held within 0-10"""
    return within_ten(business * (1 + policy.company_effect * (company - policy.company_neutral)))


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


@step("Part of the cases that the vendor's figure holds")
def part_absorbed(figure: str, cost: float, unpriced: float) -> float:
    """1 − unpriced / cost, for the cases on computed key issues"""
    return 1 - unpriced / cost


@step("Key issue score within the vendor's pillar")
def score_in_pillar(issue: str, stated: float, in_issue: float, in_pillar: float) -> float:
    """The stated score + the points of cases that it has absorbed − those that the pillar has
    absorbed, held within 0-10

    The computed issue bears its cases in full, so what it replaces must bear exactly the cases
    that the vendor's pillar does. Otherwise one would count twice, or not at all.
    """
    return within_ten(stated + in_issue - in_pillar)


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
    return mean_by_weight(pillars, weights)


@step("Industry-adjusted score")
def industry_adjusted(average: float, minimum: float, maximum: float) -> float:
    """10 × (average − minimum) / (maximum − minimum), held within 0-10"""
    return within_ten(10 * (average - minimum) / (maximum - minimum))


@step("Letter rating")
def letter(adjusted: float) -> Letter:
    """CCC to AAA are sevenths of the industry-adjusted score"""
    return LETTERS[min(int(adjusted * 7 / 10), 6)]
