"""The weights and thresholds of the green bond scores."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..fields import Fraction, Market, OutOfHundred
from ..parameters import ASSUMPTION, Section, parameter

_ISSUER = "Trucost, Issuer Score"
_TIERS = "Trucost, table 4"
_EXAMPLE = "Trucost's example of eKPI weights"
_GRID = "Trucost, Assumptions"

_Weight = Annotated[float, Field(gt=0, le=1)]


class GreenGridPolicy(Section):
    first_year: int = parameter(2000, "A grid is flat before this year.", _GRID, ge=1900, le=2200)
    last_year: int = parameter(2050, "A grid is flat after this year.", _GRID, ge=1900, le=2200)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.must_not_fall("first_year", "last_year")
        return self


class GreenIssuerPolicy(Section):
    peers: Fraction = parameter(0.7, "Weight of the peer rank; the global has the rest.", _ISSUER)
    min_peers: int = parameter(5, "A rank among fewer peers is flagged.", ASSUMPTION, ge=0, le=999)


class GreenImpactPolicy(Section):
    carbon_scores: list[OutOfHundred] = parameter(
        [100.0, 90.0, 80.0, 50.0, 0.0], "Of carbon tiers 1-5.", _TIERS, min_length=5, max_length=5
    )
    carbon_weights: list[Fraction] = parameter(
        [0.75, 0.7, 0.65, 0.6, 0.6], "Of each tier's score.", _TIERS, min_length=5, max_length=5
    )
    water_scores: list[OutOfHundred] = parameter(
        [100.0, 75.0, 62.5, 50.0], "Of water tiers 1-4.", _TIERS, min_length=4, max_length=4
    )
    water_weights: list[Fraction] = parameter(
        [0.75, 0.7, 0.7, 0.65], "Of each tier's score.", _TIERS, min_length=4, max_length=4
    )
    carbon: _Weight = parameter(0.7, "Weight in the net benefit ranking.", _EXAMPLE)
    water: _Weight = parameter(0.2, "Weight in the net benefit ranking.", _EXAMPLE)
    waste: _Weight = parameter(0.1, "Weight in the net benefit ranking.", _EXAMPLE)
    countries: list[Market] = parameter(
        [], "The countries that projects are ranked against. Empty: all with a grid.", ASSUMPTION
    )


class GreenGovernancePolicy(Section):
    aggregate_credit: Fraction = parameter(
        0.5, "What proceeds earn when disclosed only in aggregate.", ASSUMPTION
    )
    disclosure: Fraction = parameter(0.5, "Weight against eligibility.", ASSUMPTION)
    framework: Fraction = parameter(0.5, "Weight against the selection criteria.", ASSUMPTION)
    ring_fenced: Fraction = parameter(0.5, "Weight against verification.", ASSUMPTION)
    impact_quantified: Fraction = parameter(0.5, "Weight against the indicators.", ASSUMPTION)
    vendor_tolerance: OutOfHundred = parameter(
        0.5, "Trucost's overall score is flagged further than this from its mean.", ASSUMPTION
    )


class GreenOverallPolicy(Section):
    issuer: Fraction = parameter(1.0, "Relative weight in the overall score.", ASSUMPTION)
    impact: Fraction = parameter(1.0, "Relative weight in the overall score.", ASSUMPTION)
    governance: Fraction = parameter(1.0, "Relative weight in the overall score.", ASSUMPTION)

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        if not (self.issuer or self.impact or self.governance):
            raise ValueError("expected a weight above 0 for issuer, impact or governance")
        return self


class GreenPolicy(Section):
    prefer: Literal["computed", "trucost"] = parameter(
        "computed", "Whose figure is published where there are both.", ASSUMPTION
    )
    low_confidence_below: Fraction = parameter(
        0.5, "Avoided emissions with less coverage have low confidence.", ASSUMPTION
    )
    grid: GreenGridPolicy = Field(default_factory=GreenGridPolicy)
    issuer: GreenIssuerPolicy = Field(default_factory=GreenIssuerPolicy)
    impact: GreenImpactPolicy = Field(default_factory=GreenImpactPolicy)
    governance: GreenGovernancePolicy = Field(default_factory=GreenGovernancePolicy)
    overall: GreenOverallPolicy = Field(default_factory=GreenOverallPolicy)
