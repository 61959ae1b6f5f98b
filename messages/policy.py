"""Every weight and threshold, with its default and its source."""

from typing import Literal, Self

from pydantic import Field, create_model, model_validator

from .fields import VENDOR_SCALES, EventData, Fraction, Market, OutOfTen, Severity, Vendor, Weights
from .green import GreenPolicy
from .lseg import LsegPolicy
from .msci import MsciPolicy
from .parameters import ASSUMPTION, Section, optional_fields, parameter
from .vigeo import VigeoPolicy

_WEIGHTS = "GPF, section 3 D"
_SCORES = "GPF, section 3 E"
_RULES = "GPF, table 7"
_CREDIT = "GPF, table 9"


class VendorPolicy(Section):
    order: list[Vendor] = parameter(
        list(VENDOR_SCALES),
        "The first vendor with all three pillars is used.",
        ASSUMPTION,
        min_length=1,
    )
    fallback: Literal["equated", "own_scale"] = parameter(
        "equated", "Whether a fallback vendor is put on the first vendor's scale.", ASSUMPTION
    )
    equate_min_overlap: int = parameter(
        20, "Vendors that share fewer companies in a market are not equated.", ASSUMPTION, ge=2
    )
    stale_months: int = parameter(
        18, "A vendor score older than this is flagged.", ASSUMPTION, ge=1, le=1200
    )
    disagreement_above: Fraction = parameter(
        0.5, "A wider gap between two vendors' market percentiles is flagged. 1 is off.", ASSUMPTION
    )
    disagreement_min_peers: int = parameter(
        5, "Vendors that share fewer companies in a market are not compared.", ASSUMPTION, ge=0
    )

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(set(self.order)) < len(self.order):
            raise ValueError(f"expected each vendor once in order, got {self.order}")
        return self


class WeightPolicy(Section):
    g_multiplier: float = parameter(1.3, "Raises the vendor's G weight.", _WEIGHTS, ge=0, le=10)
    g_min: Fraction = parameter(0.35, "The lowest G weight.", _WEIGHTS)
    g_max: Fraction = parameter(0.65, "The highest G weight.", _WEIGHTS)
    fallback: Weights = parameter(
        Weights(e=1 / 3, s=1 / 3, g=1 / 3),
        "Stands in where neither the sector nor the score has vendor weights.",
        ASSUMPTION,
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.must_not_fall("g_min", "g_max")
        return self


class RescalePolicy(Section):
    floor: OutOfTen = parameter(4.0, "The E or S score of a market's lowest company.", _SCORES)
    min_peers: int = parameter(5, "A group with fewer peers is small.", ASSUMPTION, ge=0, le=999)
    small_groups: Literal["zero", "own_minimum"] = parameter(
        "zero", "The minimum that a small group is rescaled against.", ASSUMPTION
    )
    home_market: Market = parameter(
        "TH", "Under the first vendor, it keeps its own minimum however small.", _SCORES
    )
    markets: list[Market] = parameter(
        [], "If any are listed, every other market uses a minimum of 0.", ASSUMPTION
    )
    listed_only: bool = parameter(False, "Only listed companies set a minimum.", ASSUMPTION)


class GovernancePolicy(Section):
    vendor: float = parameter(0.6, "Weight of the vendor's G score.", _SCORES, gt=0, le=1)
    analysis: Fraction = parameter(0.3, "Weight of the fund's own analysis.", _SCORES)
    cg_rating: Fraction = parameter(0.1, "Weight of the CG rating.", _SCORES)
    points_per_star: OutOfTen = parameter(2.0, "CG points for a star, up to 10.", ASSUMPTION)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        self.must_sum_to_one("vendor", "analysis", "cg_rating")
        return self


class ValuationPolicy(Section):
    low_risk_above: OutOfTen = parameter(8.0, "An ESG score above this is low risk.", _RULES)
    high_risk_below: OutOfTen = parameter(6.0, "One below this is moderate to high risk.", _RULES)
    low_risk_bps: int = parameter(-25, "Added to the rate at low risk.", _RULES, ge=-1000, le=0)
    high_risk_bps: int = parameter(25, "Added at moderate to high risk.", _RULES, ge=0, le=1000)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.must_not_fall("high_risk_below", "low_risk_above")
        return self


class CreditPolicy(Section):
    business_profile: Fraction = parameter(0.5, "Weight within the core.", _CREDIT)
    financial_profile: Fraction = parameter(0.5, "Weight within the core.", _CREDIT)
    support: Fraction = parameter(0.3, "Weight within the modifier.", _CREDIT)
    management_quality: Fraction = parameter(0.15, "Weight within the modifier.", _CREDIT)
    financial_policy: Fraction = parameter(0.3, "Weight within the modifier.", _CREDIT)
    esg: Fraction = parameter(0.25, "Weight within the modifier.", _CREDIT)
    core: Fraction = parameter(0.65, "Weight of the core in the credit score.", _CREDIT)
    modifier: Fraction = parameter(0.35, "Weight of the modifier in the credit score.", _CREDIT)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        self.must_sum_to_one("business_profile", "financial_profile")
        self.must_sum_to_one("support", "management_quality", "financial_policy", "esg")
        self.must_sum_to_one("core", "modifier")
        return self


class RankingPolicy(Section):
    maturity_days: int = parameter(183, "Like bonds mature this close.", ASSUMPTION, ge=0)
    spread_bps: float = parameter(10.0, "Like bonds have spreads this close.", ASSUMPTION, ge=0)


class StructuralPoints(Section):
    minor: OutOfTen = parameter(0.4, "Points of a structural case.", ASSUMPTION)
    moderate: OutOfTen = parameter(1.3, "Points of a structural case.", ASSUMPTION)
    severe: OutOfTen = parameter(2.5, "Points of a structural case.", ASSUMPTION)
    very_severe: OutOfTen = parameter(5.0, "Points of a structural case.", ASSUMPTION)


class OtherPoints(Section):
    minor: OutOfTen = parameter(0.0, "Points of any other case.", ASSUMPTION)
    moderate: OutOfTen = parameter(0.8, "Points of any other case.", ASSUMPTION)
    severe: OutOfTen = parameter(1.7, "Points of any other case.", ASSUMPTION)
    very_severe: OutOfTen = parameter(3.0, "Points of any other case.", ASSUMPTION)


class ControversyPolicy(Section):
    absorption: Literal["priced", "any_newer"] = parameter(
        "priced",
        "Whether a case is absorbed by a fall in score, or by any newer score.",
        ASSUMPTION,
    )
    review_months: int = parameter(
        12, "A vendor is taken to review each company this often.", ASSUMPTION, ge=0, le=1200
    )
    default_share: Fraction = parameter(
        0.4, "An issue's share of its pillar where the vendor gives no weight.", ASSUMPTION
    )
    review_from: Severity = parameter(
        "very_severe", "Cases this severe flag a negative-list review.", ASSUMPTION
    )
    archive_years: int = parameter(1, "Years a concluded case counts.", ASSUMPTION, ge=0, le=100)
    archive_years_severe: int = parameter(
        3, "Years a concluded case counts if severe or worse.", ASSUMPTION, ge=0, le=100
    )
    structural: StructuralPoints = Field(default_factory=StructuralPoints)
    not_structural: OtherPoints = Field(default_factory=OtherPoints)


class Policy(Section):
    """The parameters of one universe."""

    vendors: VendorPolicy = Field(default_factory=VendorPolicy)
    weights: WeightPolicy = Field(default_factory=WeightPolicy)
    rescale: RescalePolicy = Field(default_factory=RescalePolicy)
    governance: GovernancePolicy = Field(default_factory=GovernancePolicy)
    valuation: ValuationPolicy = Field(default_factory=ValuationPolicy)
    credit: CreditPolicy = Field(default_factory=CreditPolicy)
    ranking: RankingPolicy = Field(default_factory=RankingPolicy)
    controversy: ControversyPolicy = Field(default_factory=ControversyPolicy)
    msci: MsciPolicy = Field(default_factory=MsciPolicy)
    lseg: LsegPolicy = Field(default_factory=LsegPolicy)
    vigeo: VigeoPolicy = Field(default_factory=VigeoPolicy)
    green: GreenPolicy = Field(default_factory=GreenPolicy)


class _PolicyEvent(EventData):
    event_type = "esg.policy.changed"
    noun = "a policy change"
    subject_is = None


PolicyChanged: type[EventData] = create_model(
    "PolicyChanged",
    __base__=_PolicyEvent,
    __doc__="The parameters to change. Those left out keep their values.",
    **optional_fields(Policy),
)
