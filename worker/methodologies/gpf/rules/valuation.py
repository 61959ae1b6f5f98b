"""The `valuation` signal: the discount-rate rule, and the target price under it."""

from msgspec import Struct, convert

from messages.gpf import EquityValuation
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.tables import table
from worker.formulas.rounding import half_up
from worker.methodologies.gpf.formulas.valuation import (
    adjusted_rate,
    discount_rule,
    discounted_price,
    repriced_target,
)
from worker.methodologies.gpf.rules.scores import SCORES, Score, summary_changed

RULES = RuleSet()


class Equity(Struct, frozen=True, omit_defaults=True, gc=False):
    """The analyst's inputs: the WACC, and a target price or the inputs of a cash-flow model."""

    wacc: float
    currency: str | None = None
    target_price: float | None = None
    growth: float | None = None
    cash_flows: tuple[float, ...] = ()
    net_debt: float = 0.0
    shares: float = 0.0


EQUITY = table("equity", Fact[Equity])

_NO_FIGURES = dict.fromkeys(
    (
        "status",
        "esg",
        "risk",
        "adjustment_bps",
        "wacc",
        "adjusted_wacc",
        "target_price",
        "adjusted_target_price",
        "currency",
    )
)


@RULES.handler(EquityValuation, clearable=EQUITY)
def equity_valuation(_: View, event: Incoming[EquityValuation]) -> Update:
    return set_fact(EQUITY, event, convert(event.data.model_dump(exclude_none=True), Equity))


@RULES.output("valuation", inputs=[EQUITY], policy={"valuation": SCORES})
def valuation_signal(view: View, company: str) -> Content | None:
    score = view.get(SCORES, company)
    if score is None:
        return None
    summary = score.summary
    content = {**_NO_FIGURES, "status": summary.status, "flags": list(summary.flags)}
    if summary.esg is not None:
        content["esg"] = summary.esg
        content["risk"], adjustment_bps = discount_rule(summary.esg, view.policy.valuation)
        content["adjustment_bps"] = adjustment_bps
        if equity := view.get(EQUITY, company):
            _reprice(content, equity.value, adjustment_bps)
    return content


def _reprice(content: Content, equity: Equity, adjustment_bps: int) -> None:
    rate = adjusted_rate(equity.wacc, adjustment_bps)
    price, adjusted = _prices(equity, rate)
    if price is None or adjusted is None:
        flag = "no_growth_rate" if equity.growth is None else "rate_not_above_growth"
        content["flags"] = sorted([*content["flags"], flag])
    elif price < 0 or adjusted < 0:
        content["flags"] = sorted([*content["flags"], "negative_equity_value"])
    content["wacc"], content["adjusted_wacc"] = equity.wacc, rate
    content["target_price"] = None if price is None else half_up(price, 2)
    content["adjusted_target_price"] = None if adjusted is None else half_up(adjusted, 2)
    content["currency"] = equity.currency


def _prices(equity: Equity, rate: float) -> tuple[float | None, float | None]:
    if equity.target_price is not None:
        price = equity.target_price
        return price, repriced_target(price, equity.growth, equity.wacc, rate)
    assert equity.growth is not None, "the contract requires growth with cash flows"
    model = (equity.cash_flows, equity.growth, equity.net_debt, equity.shares)
    return discounted_price(*model, equity.wacc), discounted_price(*model, rate)


@RULES.trigger(SCORES)
def _score_changed(tx: Transaction, company: str, old: Score | None, new: Score | None) -> None:
    if summary_changed(old, new):
        tx.invalidate(valuation_signal, (company,))
