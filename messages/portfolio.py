"""Portfolios: the holdings event and the `portfolio` signal."""

from math import fsum
from typing import Annotated, Self

from pydantic import Field, model_validator

from .fields import (
    WEIGHT_TOLERANCE,
    EventData,
    Fraction,
    Name,
    Risk,
    SignalData,
    Status,
    Strict,
)

Dollars = Annotated[float, Field(ge=0, le=1e15)]


class Holding(Strict):
    """A long position. Several in one security are added up."""

    id: Name = Field(description="A bond's id, a company's id, or a company's ISIN.")
    weight: Fraction | None = None
    value_usd: Dollars | None = Field(None, description="Its market value.")
    nominal_usd: Dollars | None = Field(None, description="A bond's face value. Default: value.")


class PortfolioHoldings(EventData):
    """Everything that a portfolio holds. An empty list closes it."""

    event_type = "esg.portfolio.holdings"
    noun = "new holdings"
    subject_is = "portfolio"

    holdings: list[Holding]
    value_usd: Dollars | None = Field(None, description="Values the holdings that have no value.")

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        weighted = any(holding.weight is not None for holding in self.holdings)
        for holding in self.holdings:
            if (holding.weight if weighted else holding.value_usd) is None:
                raise ValueError(
                    "expected a weight for every holding, or else a value_usd for every holding; "
                    f"{holding.id} has no {'weight' if weighted else 'weight or value_usd'}"
                )
        total = fsum(holding.weight or 0 for holding in self.holdings)
        if weighted and round(abs(total - 1), 9) > WEIGHT_TOLERANCE:
            raise ValueError(
                f"expected weights that sum to 1 within {WEIGHT_TOLERANCE}, got {total:.4g}; "
                "list cash as a holding too"
            )
        if self.holdings and not (
            weighted or any((h.value_usd or 0) >= 0.01 for h in self.holdings)
        ):
            raise ValueError("expected a value above 0, or no holdings to close the portfolio")
        return self


class PortfolioSignal(SignalData):
    """A portfolio by its holdings' results. Weights are fractions of the whole portfolio."""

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
