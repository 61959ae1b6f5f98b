"""Events that many green bonds are measured against: grids and issuers' footprints."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..errors import shorten
from ..fields import EventData, Name
from .bonds import Quantity
from .projects import Year

IncomeGroup = Literal["low", "lower_middle", "upper_middle", "high"]


class GridIntensity(EventData):
    """The carbon intensity of a country's electricity in one year, measured or planned."""

    event_type = "esg.green.grid"
    subject_is = "country"

    year: Year
    g_per_kwh: Annotated[float, Field(ge=0, le=3000)] | None = Field(
        description="gCO2e for each kWh. Null withdraws the year's figure."
    )

    @classmethod
    def check_subject(cls, subject: str) -> None:
        if not re.fullmatch("[A-Z]{2}", subject):
            raise ValueError(
                f"subject: expected an ISO 3166 alpha-2 code such as TH, got {shorten(subject)}"
            )


class CorporateFootprint(EventData):
    """A company's environmental costs over its revenue. Without them it takes a proxy."""

    event_type = "esg.green.footprint"

    region: Name
    sector: Name = Field(description="The GICS sector.")
    sub_industry: Name | None = Field(None, description="The GICS sub-industry.")
    direct: Quantity | None = None
    indirect: Quantity | None = None

    @model_validator(mode="after")
    def _all_or_nothing(self) -> Self:
        if (self.direct is None) != (self.indirect is None):
            raise ValueError("expected both direct and indirect, or neither for a proxy")
        if self.direct is not None and self.sub_industry is None:
            raise ValueError("expected the sub_industry in which direct is ranked")
        return self


class SovereignFootprint(EventData):
    """A state's emissions intensities, in one unit for all. Without them it takes a proxy."""

    event_type = "esg.green.sovereign"
    subject_is = "issuer"

    region: Name
    income_group: IncomeGroup = Field(description="As the World Bank classes it.")
    territorial: Quantity | None = None
    imported: Quantity | None = None

    @model_validator(mode="after")
    def _all_or_nothing(self) -> Self:
        if (self.territorial is None) != (self.imported is None):
            raise ValueError("expected both territorial and imported, or neither for a proxy")
        return self
