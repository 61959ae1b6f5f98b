"""A portfolio holding by holding, with the money effect of each ESG adjustment."""

from collections import Counter
from collections.abc import Iterable
from math import fsum
from typing import Any

from msgspec import Struct

from messages.errors import EsgError, shorten
from worker.engine.facts import Fact
from worker.formulas.moments import to_text
from worker.formulas.rounding import half_up
from worker.methodologies.gpf.rules.credit import BONDS
from worker.methodologies.gpf.rules.valuation import EQUITY, Equity
from worker.methodologies.portfolios.rules.books import HOLDINGS, Aside, Book
from worker.methodologies.portfolios.rules.holdings import EXPOSURES, Exposure
from worker.reports.desk.benchmark import Comparison, compare
from worker.reports.desk.company import Exclusion, exclusions, override
from worker.reports.desk.reading import Reader
from worker.reports.text.words import some

# Why a holding has no money effect.
NO_EFFECT = {
    "excluded": "its company is excluded, so no rule applies",
    "unknown": "it matches no company or bond",
    "unscored": "its company has no score",
    "removed": "its company has left the universe",
    "bond": "the discount-rate rule reprices shares, and not bonds",
    "no_valuation": "its company has no valuation to reprice",
    "no_growth_rate": "its target price cannot be repriced without a growth rate",
    "rate_not_above_growth": "its discount rate is not above its growth rate",
    "no_positive_target": "its target price is not above 0",
    "no_value": "the portfolio gives its weight, and not its value",
}


class HoldingLine(Struct, kw_only=True):
    """One security of a portfolio. Amounts are in the portfolio's currency."""

    security: str
    company: str | None
    name: str | None
    is_bond: bool
    weight: float
    value: float | None
    # The status of the holding's company, or `unknown`.
    status: str
    e: float | None = None
    s: float | None = None
    g: float | None = None
    esg: float | None = None
    # The model's ESG score, if an override replaces it.
    model_esg: float | None = None
    risk: str | None = None
    adjustment_bps: int | None = None
    target_price: float | None = None
    adjusted_target_price: float | None = None
    # Adjusted target / target − 1.
    price_effect: float | None = None
    # Value × price effect.
    effect: float | None = None
    # A key of NO_EFFECT, whenever `effect` is None.
    no_effect: str | None = None
    exclusions: list[Exclusion] = []
    valuation_inputs: Equity | None = None
    flags: list[str] = []

    @property
    def described(self) -> str | None:
        """The company's name, or else the company's id if that differs from the security's id."""
        return self.name or (self.company if self.company != self.security else None)


class Portfolio(Struct, frozen=True, kw_only=True):
    """A portfolio's holdings and totals. Excluded holdings come first, then the largest."""

    portfolio: str
    holdings_as_of: str
    currency: str | None
    value: float | None
    # The figures and flags of its latest signal.
    signal: dict[str, Any]
    excluded_value: float | None
    # The sum of the holdings' effects. None if no holding has one.
    effect: float | None
    # The sum of weight × price effect, and the weight of the holdings that have a price effect.
    price_effect: float | None
    weight_with_effect: float
    holdings: list[HoldingLine]
    set_aside: list[Aside]
    benchmark: Comparison | None

    @property
    def excluded(self) -> list[HoldingLine]:
        return [one for one in self.holdings if one.status == "excluded"]


def portfolios(view: Reader) -> dict[str, dict[str, Any]]:
    """The figures of each open portfolio's latest signal, by name."""
    books = view.all(HOLDINGS)
    return view.signals("portfolio", sorted(name for name in books if books[name].value.positions))


def book_of(view: Reader, name: str) -> Fact[Book]:
    """Return a portfolio's holdings. If it is unknown or closed, the error lists the open ones."""
    fact = view.get(HOLDINGS, name)
    if fact and fact.value.positions:
        return fact
    problem = f"portfolio {shorten(name)} is closed" if fact else f"no portfolio {shorten(name)}"
    raise EsgError(f"{problem}; the open ones are: {some(list(portfolios(view)), 20) or 'none'}")


def company_weights(view: Reader, book: Book) -> dict[str, float]:
    """Return the weight of each company held, and of each company that has merged into it."""
    sizes: Counter[str] = Counter()
    for security, exposure in view.rows(EXPOSURES, book.positions).items():
        for company in {exposure.company or security, *exposure.through}:
            sizes[company] += book.positions[security].size
    total = sum(position.size for position in book.positions.values())
    return {company: size / total for company, size in sizes.items()}


def portfolio(view: Reader, name: str, benchmark: str | None = None) -> Portfolio:
    """Describe a portfolio, and compare it with another if one is named."""
    fact = book_of(view, name)
    book, holdings = fact.value, _holdings(view, fact.value)
    priced = [one for one in holdings if one.price_effect is not None]
    if any(one.adjustment_bps for one in holdings) and not any(o.adjustment_bps for o in priced):
        priced = []  # no adjustment can be valued, so a total of 0 would mislead
    effects = [one.effect for one in priced if one.effect is not None]
    excluded = [one.value for one in holdings if one.status == "excluded"]
    return Portfolio(
        portfolio=name,
        holdings_as_of=to_text(fact.stamp.time),
        currency=book.currency,
        value=book.total,
        signal=view.signal("portfolio", name),
        excluded_value=None if None in excluded else _total(excluded),
        effect=_total(effects) if effects else None,
        price_effect=fsum(h.weight * (h.price_effect or 0) for h in priced) if priced else None,
        weight_with_effect=fsum(one.weight for one in priced),
        holdings=holdings,
        set_aside=list(book.set_aside),
        benchmark=None
        if benchmark is None
        else compare(view, book, benchmark, book_of(view, benchmark).value),
    )


def _total(amounts: Iterable[float | None]) -> float:
    return half_up(fsum(filter(None, amounts)), 2)


def _holdings(view: Reader, book: Book) -> list[HoldingLine]:
    exposures, bonds = view.rows(EXPOSURES, book.positions), view.rows(BONDS, book.positions)
    companies = {one.company for one in exposures.values() if one.company}
    names, equities = view.names(companies), view.rows(EQUITY, companies)
    valuations = view.signals("valuation", companies)
    size, holdings = sum(position.size for position in book.positions.values()), []
    for security, position in book.positions.items():
        exposure = exposures.get(security, Exposure())
        company = exposure.company or ""
        one = HoldingLine(
            security=security,
            company=exposure.company,
            name=names.get(company),
            is_bond=security in bonds or exposure.green is not None,
            weight=position.size / size,
            value=position.value,
            status=exposure.status,
        )
        if company in equities and not one.is_bond:
            one.valuation_inputs = equities[company].value
        if exposure.scores:
            one.e, one.s, one.g, one.esg = exposure.scores
        if exposure.status == "excluded":
            one.exclusions = exclusions(view, company)
        _add_effect(one, valuations.get(company, {}))
        if "overridden" in one.flags and (own := override(view, company)):
            one.model_esg = own.model["esg"]
        holdings.append(one)
    return sorted(holdings, key=lambda h: (h.status != "excluded", -h.weight, h.security))


def _add_effect(one: HoldingLine, valuation: dict[str, Any]) -> None:
    one.flags = valuation.get("flags", [])
    if one.is_bond or one.status != "scored":
        one.no_effect = "bond" if one.is_bond and one.status != "excluded" else one.status
        return
    one.risk, one.adjustment_bps = valuation["risk"], valuation["adjustment_bps"]
    target = one.target_price = valuation["target_price"]
    adjusted = one.adjusted_target_price = valuation["adjusted_target_price"]
    if not one.adjustment_bps:
        # The discount rate does not change, so the target price does not change either.
        one.price_effect = 0.0
    elif valuation["wacc"] is None:
        one.no_effect = "no_valuation"
    elif target is None or adjusted is None:
        one.no_effect = next(flag for flag in NO_EFFECT if flag in one.flags)
    elif target <= 0 or adjusted < 0:
        one.no_effect = "no_positive_target"
    else:
        one.price_effect = adjusted / target - 1
    if one.price_effect is not None:
        if one.value is None:
            one.no_effect = "no_value"
        else:
            one.effect = half_up(one.value * one.price_effect, 2)
