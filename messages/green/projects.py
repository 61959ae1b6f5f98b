"""Events about the projects that a bond finances, and the technologies they use."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..fields import EventData, Market, Name, Strict, Text
from .bonds import AboutBond, Quantity

Kind = Literal["energy", "buildings", "transport", "efficiency", "water"]
Year = Annotated[int, Field(ge=1900, le=2200)]

_Factor = Annotated[float, Field(ge=0, le=1e9)]
_Saving = Annotated[float, Field(ge=-1e9, le=1e9)]
_Size = Annotated[float, Field(ge=1e-6, le=1e15)]
_Share = Annotated[float, Field(ge=1e-12, le=1)]
_WATER_TIERS = 4


class Factors(Strict):
    """The factors that give a project's output and emissions.

    A unit is a kWh made or saved, a m² for a year, a passenger-km, or a m³ of water.
    """

    life_years: Annotated[int, Field(ge=1, le=200)] | None = None
    capacity_factor: Annotated[float, Field(ge=0.001, le=1)] | None = None
    lifecycle_g_per_unit: _Factor | None = Field(
        None, description="Construction, operation and disposal, where they are not known apart."
    )
    embodied_g_per_unit: _Factor | None = Field(
        None, description="Construction and disposal, spread over the output of the whole life."
    )
    operation_g_per_unit: _Factor | None = Field(None, description="Other than from the grid.")
    saved_kwh_per_unit: _Saving | None = Field(None, description="Buildings and water.")
    used_kwh_per_unit: _Factor | None = Field(None, description="Transport: drawn from the grid.")
    replaced_g_per_unit: _Factor | None = Field(None, description="Transport: the mode replaced.")
    saved_water_litres_per_unit: _Saving | None = Field(None, description="Net of the baseline.")
    saved_waste_g_per_unit: _Saving | None = Field(None, description="Net of the baseline.")

    def _at_most_one(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"expected {' or '.join(given)}, and only one of them")

    @model_validator(mode="after")
    def _counted_once(self) -> Self:
        for part in ("embodied_g_per_unit", "operation_g_per_unit", "used_kwh_per_unit"):
            self._at_most_one("lifecycle_g_per_unit", part)
        return self


class GreenProject(Factors, AboutBond):
    """One project, stated in full. Any factor that it gives replaces its technology's."""

    event_type = "esg.green.project"

    project_id: Name
    technology: Name
    country: Market | None = None
    start_year: Year = Field(description="The first year of operation.")
    allocation: _Share = Field(description="Its share of the bond's proceeds.")
    stake: _Share | None = Field(None, description="The bond's share of the project's value.")
    value_usd: Annotated[float, Field(ge=1, le=1e18)] | None = Field(
        None, description="The project's equity and debt, from which the stake follows."
    )
    refinancing: bool = False
    assets: Annotated[int, Field(ge=1, le=10**9)] = Field(
        1, description="How many like assets there are. Sizes and tonnes are for one."
    )
    annual_mwh: _Size | None = Field(None, description="Made (energy) or saved (efficiency).")
    capacity_mw: _Size | None = None
    area_m2: _Size | None = None
    annual_passenger_km: _Size | None = None
    embodied_tonnes: Quantity | None = Field(None, description="Construction and disposal.")

    @model_validator(mode="after")
    def _each_one_way(self) -> Self:
        self._at_most_one("stake", "value_usd")
        self._at_most_one("lifecycle_g_per_unit", "embodied_g_per_unit", "embodied_tonnes")
        return self


class GreenProjectRemoved(AboutBond):
    """Removes a project that the bond no longer finances."""

    event_type = "esg.green.project.removed"

    project_id: Name


class GreenTechnology(Factors, EventData):
    """A technology's factors, stated in full. They add or replace a row of the built-in table."""

    event_type = "esg.green.technology"
    subject_is = "technology"

    kind: Kind
    tier: Annotated[int, Field(ge=1, le=5)] | None = Field(
        None, description="In the water hierarchy for that kind, else in the carbon hierarchy."
    )
    reference: Text = Field(min_length=1, description="Where the factors come from.")

    @model_validator(mode="after")
    def _in_its_hierarchy(self) -> Self:
        if self.kind == "water" and self.tier and self.tier > _WATER_TIERS:
            raise ValueError(f"expected a water tier of 1 to {_WATER_TIERS}, got {self.tier}")
        return self
