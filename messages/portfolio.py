"""Portfolios: the holdings event and the `portfolio` signal."""

from math import fsum
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .fields import (
    WEIGHT_TOLERANCE,
    Currency,
    EventData,
    Name,
    Risk,
    SignalData,
    Status,
    Strict,
)

Money = Annotated[float, Field(ge=0, le=1e15)]
# A portfolio that borrows can hold more than its own value in one security.
_MOST_WEIGHT = 10


class Holding(Strict):
    """A long position. Several in one security are added up."""

    id: Name = Field(description="A bond's id, a company's id, or a company's ISIN.")
    weight: Annotated[float, Field(ge=0, le=_MOST_WEIGHT)] | None = None
    value_usd: Money | None = Field(None, description="Its market value.")
    nominal_usd: Money | None = Field(None, description="A bond's face value. Default: value.")
    value: Money | None = Field(
        None, description="Its market value in the portfolio's currency. Default: shares × price."
    )
    shares: Money | None = None
    price: Money | None = None

    @property
    def market_value(self) -> float | None:
        """The holding's value in the portfolio's currency, or None if it is not stated."""
        if self.value is None and self.shares is not None and self.price is not None:
            return self.shares * self.price
        return self.value


class SetAside(Strict):
    """A line of the book that is reported, and counts in none of its figures."""

    name: Name
    kind: Literal["cash", "derivative", "short", "unidentified"]
    weight: Annotated[float, Field(ge=-_MOST_WEIGHT, le=_MOST_WEIGHT)] | None = None
    value: Annotated[float, Field(ge=-1e15, le=1e15)] | None = None


class PortfolioHoldings(EventData):
    """Everything that a portfolio holds. An empty list closes it."""

    event_type = "esg.portfolio.holdings"
    noun = "new holdings"
    subject_is = "portfolio"

    holdings: list[Holding]
    value_usd: Money | None = Field(None, description="Values the holdings that have no value.")
    currency: Currency | None = Field(None, description="That of every `value` and `price`.")
    value: Money | None = Field(None, description="As `value_usd`, in the portfolio's currency.")
    set_aside: list[SetAside] = Field([], description="Cash, derivatives and short positions.")

    def sizes(self) -> list[float]:
        """List the holdings' sizes: all as weights, or else all as values in one currency."""
        weights = [holding.weight for holding in self.holdings]
        values = [holding.market_value for holding in self.holdings]
        dollars = [holding.value_usd for holding in self.holdings]
        measures = [weights] if self.is_weighted else [values, dollars]
        fullest = min(measures, key=lambda sizes: sizes.count(None))
        if None in fullest:
            lacking = "weight" if self.is_weighted else "weight or value_usd"
            if fullest is values and any(value is not None for value in values):
                lacking = "value, or shares with a price"
            raise ValueError(
                "expected a weight for every holding, or else a value in one currency for every "
                f"holding; {self.holdings[fullest.index(None)].id} has no {lacking}"
            )
        return [size or 0 for size in fullest]

    @property
    def is_weighted(self) -> bool:
        return any(holding.weight is not None for holding in self.holdings)

    def whole_weight(self) -> float:
        """Sum the weights. Set-aside lines count, unless the sum is nearer to 1 without them."""
        held = fsum(holding.weight or 0 for holding in self.holdings)
        aside = fsum(line.weight or 0 for line in self.set_aside)
        return min(held + aside, held, key=lambda total: abs(total - 1))

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        sizes, total = self.sizes(), self.whole_weight()
        if self.is_weighted and round(abs(total - 1), 9) > WEIGHT_TOLERANCE:
            raise ValueError(
                f"expected weights that sum to 1 within {WEIGHT_TOLERANCE}, got {total:.4g}; "
                "list cash as a holding too"
            )
        least = 1e-12 if self.is_weighted else 0.01
        if (sizes or self.set_aside) and max(sizes, default=0) < least:
            raise ValueError(
                "expected a value above 0 in a holding that is not set aside, or no holdings to "
                "close the portfolio"
            )
        if max(sizes, default=0) > 1e15:
            raise ValueError("expected shares × price of at most 1e15")
        return self


class PortfolioSignal(SignalData):
    """A portfolio by its holdings' results. Weights are fractions of all its holdings."""

    stream = "portfolio"

    status: Status
    holdings: int | None
    e: float | None
    s: float | None
    g: float | None
    esg: float | None = Field(description="The weighted mean over the scored holdings.")
    coverage: float | None = Field(description="The weight of the scored holdings.")
    weight_excluded: float | None
    weight_by_screening_rule: dict[str, float] | None
    weight_by_risk: dict[Risk, float] | None = Field(description="By discount-rate rule.")
    weight_green_bonds: float | None
    annual_avoided_tonnes: float | None = Field(description="Financed through green bonds, tCO2e.")
    lifetime_avoided_tonnes: float | None


EVENTS: tuple[type[EventData], ...] = (PortfolioHoldings,)
SIGNALS: tuple[type[SignalData], ...] = (PortfolioSignal,)
