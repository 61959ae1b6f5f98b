"""The discount-rate rule and the two ways to reprice (tables 7 and 8 of the paper)."""

from collections.abc import Sequence

from messages.fields import Risk
from messages.policy import ValuationPolicy
from worker.formulas.steps import step


@step("Discount-rate rule", gives=("risk", "adjustment_bps"))
def discount_rule(esg: float, policy: ValuationPolicy) -> tuple[Risk, int]:
    """A published ESG score above low_risk_above earns low_risk_bps, and one below
    high_risk_below pays high_risk_bps. Otherwise the rate stands
    """
    if esg > policy.low_risk_above:
        return "low", policy.low_risk_bps
    if esg < policy.high_risk_below:
        return "moderate_high", policy.high_risk_bps
    return "acceptable", 0


@step("Adjusted WACC")
def adjusted_rate(wacc: float, adjustment_bps: int) -> float:
    """wacc + adjustment_bps / 10,000"""
    # Without rounding, floating-point error could put a rate that equals growth just above it.
    return round(wacc + adjustment_bps / 10_000, 12) if adjustment_bps else wacc


@step("Price from cash flows")
def discounted_price(
    cash_flows: Sequence[float], growth: float, net_debt: float, shares: float, rate: float
) -> float | None:
    """(cash flows discounted at year ends + a perpetuity growing from the last one − net debt)
    / shares. None unless the rate is above growth
    """
    if not _above(rate, growth):
        return None
    value = cash_flows[-1] * (1 + growth) / (rate - growth)
    for cash_flow in reversed(cash_flows):
        value = (value + cash_flow) / (1 + rate)
    return (value - net_debt) / shares


@step("Repriced target")
def repriced_target(
    price: float, growth: float | None, wacc: float, adjusted_wacc: float
) -> float | None:
    """price × (wacc − growth) / (adjusted_wacc − growth). None unless both rates are above
    growth, but an unchanged rate leaves the price as it is
    """
    if adjusted_wacc == wacc:
        return price
    if growth is None or not _above(min(wacc, adjusted_wacc), growth):
        return None
    return price * (wacc - growth) / (adjusted_wacc - growth)


def _above(rate: float, growth: float) -> bool:
    return rate - growth > 1e-12
