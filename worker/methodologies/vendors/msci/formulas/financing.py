"""The management and exposure scores of Financing Environmental Impact."""

from collections.abc import Collection, Mapping
from math import fsum, sqrt
from statistics import fmean

from messages.msci import CATEGORIES, CategoryWeights, MsciPolicy
from worker.formulas.means import weighted_mean
from worker.formulas.steps import step
from worker.methodologies.vendors.msci.formulas.issues import within_ten

FINANCING = "financing_environmental_impact"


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
    """μ and σ of a whole population. Books that differ by binary error alone have σ = 0."""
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
