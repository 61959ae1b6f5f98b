"""The GPF credit score (figure 3 and table 9 of the paper)."""

from messages.policy import CreditPolicy
from worker.formulas.steps import step


@step("Core credit")
def core(business_profile: float, financial_profile: float, weights: CreditPolicy) -> float:
    """The weighted mean of business profile and financial profile"""
    return (
        weights.business_profile * business_profile + weights.financial_profile * financial_profile
    )


@step("Modifier")
def modifier(
    support: float,
    management_quality: float,
    financial_policy: float,
    esg: float,
    weights: CreditPolicy,
) -> float:
    """The weighted mean of support, management quality, financial policy and published ESG"""
    return (
        weights.support * support
        + weights.management_quality * management_quality
        + weights.financial_policy * financial_policy
        + weights.esg * esg
    )


@step("Credit score")
def credit_score(core: float, modifier: float, weights: CreditPolicy) -> float:
    """The weighted mean of the unrounded core and modifier"""
    return weights.core * core + weights.modifier * modifier
