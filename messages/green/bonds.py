"""Events about a green bond as a whole."""

import math
import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..errors import shorten
from ..fields import (
    WEIGHT_TOLERANCE,
    Amount,
    Currency,
    Day,
    EventData,
    Fraction,
    Name,
    OutOfHundred,
    Strict,
    read_day,
)

Label = Literal["green", "social", "sustainable", "sdg", "transition", "not_green", "unknown"]
Confidence = Literal["low", "moderate", "high"]
Quantity = Annotated[float, Field(ge=0, le=1e15)]

_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")


def check_isin(text: str) -> None:
    """Raise ValueError unless this is an ISIN with the right check digit."""
    from stdnum.isin import calc_check_digit

    if not _ISIN.fullmatch(text):
        raise ValueError(f"expected an ISIN of 12 capitals and digits, got {shorten(text)}")
    if (digit := calc_check_digit(text[:-1])) != text[-1]:
        raise ValueError(f"the ISIN {text} fails its check digit: expected {digit} at the end")


def check_allocations(shares: Iterable[float]) -> None:
    """Raise ValueError if shares of one bond's proceeds exceed 100% by more than rounding."""
    total = math.fsum(shares)
    if round(total - 1, 9) > WEIGHT_TOLERANCE:
        raise ValueError(
            f"expected allocations of at most 100% of the proceeds ({1 + WEIGHT_TOLERANCE:.0%} "
            f"with rounding), got {total * 100:.5g}%"
        )


class AboutBond(EventData):
    subject_is = "bond (its ISIN)"

    @classmethod
    def check_subject(cls, subject: str) -> None:
        try:
            check_isin(subject)
        except ValueError as error:
            raise ValueError(f"subject: {error}") from None


class _Shares(Strict):
    @model_validator(mode="after")
    def _within_the_proceeds(self) -> Self:
        check_allocations(share for _, share in self)
        return self


class ProceedsByRegion(_Shares):
    """Shares of the proceeds by where they are used."""

    africa: Fraction = 0.0
    asia: Fraction = 0.0
    europe: Fraction = 0.0
    north_america: Fraction = 0.0
    oceania: Fraction = 0.0
    south_america: Fraction = 0.0
    undisclosed: Fraction = 0.0


class ProceedsByCategory(_Shares):
    """Shares of the proceeds by the Climate Bonds Initiative's taxonomy."""

    renewable_energy: Fraction = 0.0
    other_energy: Fraction = 0.0
    nuclear: Fraction = 0.0
    transmission: Fraction = 0.0
    transport: Fraction = 0.0
    water: Fraction = 0.0
    buildings: Fraction = 0.0
    land_use: Fraction = 0.0
    industry: Fraction = 0.0
    waste: Fraction = 0.0
    ict: Fraction = 0.0
    other_green: Fraction = 0.0
    undisclosed: Fraction = 0.0
    not_green: Fraction = 0.0


class GreenBond(AboutBond):
    """A green bond's terms. A field left out keeps its value, and null clears it."""

    event_type = "esg.green.bond"

    name: Name | None = None
    issuer: Name | None = Field(None, description="A company's id.")
    issuer_name: Name | None = None
    size: Annotated[float, Field(ge=1, le=1e18)] | None = Field(
        None, description="The nominal amount, in units of the currency and not in millions."
    )
    currency: Currency | None = None
    usd_rate: Annotated[float, Field(ge=1e-9, le=1e6)] | None = Field(
        None, description="US dollars for one unit of the currency, on the day of issue."
    )
    issued: Day | None = None
    maturity: date | Literal["perpetual"] | None = None
    label: Label | None = None
    regions: ProceedsByRegion | None = None
    categories: ProceedsByCategory | None = None
    disclosed_annual_tonnes: Amount | None = Field(
        None, description="The tCO2e avoided in a year, as the issuer reports it."
    )
    disclosed_coverage: Fraction | None = None

    @field_validator("maturity", mode="before")
    @classmethod
    def _date_or_perpetual(cls, value: Any) -> Any:
        if isinstance(value, str) and value.lower() == "perpetual":
            return "perpetual"
        return None if value is None else read_day(value)

    @model_validator(mode="after")
    def _a_whole_amount(self) -> Self:
        if (self.size is None) != (self.currency is None) or (self.usd_rate and not self.size):
            raise ValueError("expected size and currency together, and usd_rate only with them")
        if self.currency == "USD" and self.usd_rate not in (None, 1):
            raise ValueError(f"expected a usd_rate of 1 for USD, got {self.usd_rate}")
        return self


class GreenBondRemoved(AboutBond):
    """Withdraws a green bond's signal. A newer `esg.green.bond` brings it back."""

    event_type = "esg.green.bond.removed"


class GreenGovernance(AboutBond):
    """The answers to the nine questions on the Green Bond Principles."""

    event_type = "esg.green.governance"

    disclosed_by_project: Fraction = Field(description="Proceeds shown by project and country.")
    disclosed_in_aggregate: Fraction = Field(description="Proceeds shown in aggregate.")
    eligible: Fraction = Field(description="Projects that are green by the Principles.")
    framework: bool = Field(description="A framework to evaluate projects is defined.")
    selection_criteria: bool = Field(description="Its criteria are disclosed.")
    ring_fenced: bool = Field(description="Proceeds are kept for eligible projects.")
    verified: bool = Field(description="A third party checks their allocation.")
    impact_quantified: bool = Field(description="Impacts are quantified in public.")
    indicators_reported: bool = Field(description="Reports cover the relevant indicators.")


class TrucostAssessment(AboutBond):
    """All of Trucost's own figures for a bond. Avoided emissions are positive for a benefit."""

    event_type = "esg.green.assessment"

    issuer_score: OutOfHundred | None = None
    impact_score: OutOfHundred | None = None
    impact_coverage: Fraction | None = None
    governance_score: OutOfHundred | None = None
    use_of_proceeds: OutOfHundred | None = None
    process: OutOfHundred | None = None
    management: OutOfHundred | None = None
    reporting: OutOfHundred | None = None
    avoided_annual_tonnes: Amount | None = None
    avoided_annual_tonnes_per_usd_million: Amount | None = None
    avoided_coverage: Fraction | None = None
    confidence: Confidence | None = None
    annual_embodied_tonnes: Quantity | None = None
    annual_operation_tonnes: Quantity | None = None
    lifetime_embodied_tonnes: Quantity | None = None
    lifetime_operation_tonnes: Quantity | None = None
    tonnes_per_gwh: Quantity | None = None
    tonnes_per_m2: Quantity | None = None
    tonnes_per_passenger_km: Quantity | None = None
    tonnes_per_mwh_saved: Quantity | None = None
