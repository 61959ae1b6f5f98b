"""The `green-bond` signal. Scores are out of 100, and tonnes are tCO2e."""

from typing import Literal

from pydantic import Field

from ..fields import Lenient, SignalData, Status
from .bonds import Confidence, Label

Origin = Literal["computed", "trucost"]


class GreenGovernanceScores(Lenient):
    use_of_proceeds: float | None
    process: float | None
    management: float | None
    reporting: float | None
    trucost_overall: float | None


class AvoidedEmissions(Lenient):
    """The bond's share of what its projects avoid. A benefit is positive."""

    annual_tonnes: float | None
    lifetime_tonnes: float | None
    annual_tonnes_per_usd_million: float | None
    lifetime_tonnes_per_usd_million: float | None
    coverage: float | None
    confidence: Confidence | None


class DisclosedEmissions(Lenient):
    """Avoided emissions as the issuer reports them."""

    annual_tonnes: float
    annual_tonnes_per_usd_million: float | None
    coverage: float | None


class ProjectEmissions(Lenient):
    """The bond's share of what its projects emit, and its lifetime intensity for each kind."""

    annual_tonnes: float | None
    annual_embodied_tonnes: float | None
    annual_operation_tonnes: float | None
    lifetime_tonnes: float | None
    lifetime_embodied_tonnes: float | None
    lifetime_operation_tonnes: float | None
    tonnes_per_gwh: float | None
    tonnes_per_m2: float | None
    tonnes_per_passenger_km: float | None
    tonnes_per_mwh_saved: float | None


class ProjectOutput(Lenient):
    """The bond's share of what its covered projects deliver."""

    annual_gwh: float | None
    area_m2: float | None
    annual_passenger_km: float | None
    annual_mwh_saved: float | None


class GreenOrigins(Lenient):
    """The source of each figure. `avoided` also gives the source of `emissions`."""

    green_score: Origin | None
    issuer_score: Origin | None
    impact_score: Origin | None
    governance_score: Origin | None
    avoided: Origin | None


class GreenScores(Lenient):
    """The scores of a green bond that appear in a credit signal."""

    green_score: float | None
    issuer_score: float | None
    impact_score: float | None
    governance_score: float | None
    annual_tonnes_per_usd_million: float | None


class GreenBondSignal(SignalData):
    """A bond's green quality. The subject is its ISIN."""

    stream = "green-bond"

    status: Status
    name: str | None
    issuer: str | None
    issuer_name: str | None
    label: Label | None
    size_usd_million: float | None
    green_score: float | None = Field(description="The mean of the next three scores.")
    issuer_score: float | None
    impact_score: float | None
    governance_score: float | None
    impact_coverage: float | None = Field(description="The share of proceeds behind the score.")
    governance: GreenGovernanceScores | None
    avoided: AvoidedEmissions | None
    disclosed: DisclosedEmissions | None
    emissions: ProjectEmissions | None
    output: ProjectOutput | None
    regions: dict[str, float] | None = Field(description="Shares of the proceeds, if above 0.")
    categories: dict[str, float] | None = Field(description="Shares of the proceeds, if above 0.")
    origin: GreenOrigins | None
