"""The `data` of the events that feed the GPF method."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from .errors import shorten
from .fields import (
    VENDOR_SCALES,
    Amount,
    CaseStatus,
    Currency,
    Day,
    EventData,
    Fraction,
    Market,
    Name,
    OutOfHundred,
    OutOfTen,
    Pillar,
    Responsiveness,
    Severity,
    Strict,
    Text,
    Vendor,
    Weights,
    read_day,
)
from .key_issues import PILLAR_OF, KeyIssueName, each_once, key_issue, snake_case

CompanyKind = Literal["corporate", "state_enterprise", "government"]
IdKind = Literal["isin", "lei", "ticker", "ric", "msci", "trucost"]


class CompanyIds(Strict):
    """Identifiers. Each is kept, replaced or cleared on its own."""

    isin: Name | None = None
    lei: Name | None = None
    ticker: Name | None = None
    ric: Name | None = None
    msci: Name | None = None
    trucost: Name | None = None


class CompanyUpdated(EventData):
    """Who a company is. A field left out keeps its value; null clears it."""

    event_type = "esg.company.updated"
    noun = "new company details"

    name: Text | None = None
    sector: Name | None = None
    market: Market | None = None
    kind: CompanyKind | None = None
    industry_group: Name | None = None
    market_cap_usd: Annotated[float, Field(ge=0, le=1e18)] | None = None
    ids: CompanyIds | None = None
    other_ids: Annotated[dict[Name, IdKind | None], Field(max_length=1000)] = Field(
        default_factory=dict, description="More identifiers, each with its kind. Null removes one."
    )
    parent: Name | None = Field(None, description="The id of the company that controls it.")
    listed: bool | None = Field(None, description="Default: whether it has a ticker or a RIC.")


class CompanyRemoved(EventData):
    """The company leaves the universe, until a newer `esg.company.updated`."""

    event_type = "esg.company.removed"
    noun = "a removal"


class CompanyMerged(EventData):
    """The company is withdrawn, and the survivor takes over what it had."""

    event_type = "esg.company.merged"
    noun = "a merger"

    into: Name = Field(description="The id of the surviving company.")


class SectorWeights(EventData, Weights):
    """The vendor's weights for a sector, and the E weight that the committee chose."""

    event_type = "esg.sector.weights"
    noun = "new sector weights"
    subject_is = "sector"

    committee_e: Fraction | None = None


class KeyIssue(Strict):
    """A key issue as the vendor rated it."""

    weight: Fraction | None = Field(None, description="Its fraction of the whole rating.")
    score: OutOfTen | None = None


class VendorScore(EventData):
    """Pillar scores on the vendor's scale. A field left out keeps its value; null clears it."""

    event_type = "esg.vendor.score"
    noun = "a new vendor score"

    vendor: Vendor
    e: Annotated[float, Field(ge=0)] | None = None
    s: Annotated[float, Field(ge=0)] | None = None
    g: Annotated[float, Field(ge=0)] | None = None
    weights: Weights | None = None
    key_issues: (
        Annotated[dict[KeyIssueName, KeyIssue], each_once("key issue", key_issue)] | None
    ) = None
    industry: Name | None = Field(None, description="MSCI only: the industry it is rated in.")
    industry_adjusted: OutOfTen | None = Field(
        None, description="MSCI only: the industry-adjusted score, which gives the letter."
    )

    esg: OutOfHundred | None = Field(None, description="LSEG only: its own ESG score.")
    esgc: OutOfHundred | None = Field(None, description="LSEG only: its own ESG Combined score.")
    reviewed: Day | None = Field(None, description="When the vendor last reviewed the company.")

    @field_validator("industry", "industry_adjusted", "esg", "esgc")
    @classmethod
    def _from_its_vendor(cls, value: object, info: ValidationInfo) -> object:
        only = "lseg" if info.field_name in ("esg", "esgc") else "msci"
        vendor = info.data.get("vendor", only)
        if value is not None and vendor != only:
            raise ValueError(f"only {only} states this, not {vendor}")
        return value

    @field_validator("e", "s", "g")
    @classmethod
    def _on_the_vendors_scale(cls, score: float | None, info: ValidationInfo) -> float | None:
        vendor = info.data.get("vendor")
        if vendor and score is not None:
            worst, best = VENDOR_SCALES[vendor]
            if not (worst <= score <= best or best <= score <= worst):
                low, high = sorted((worst, best))
                raise ValueError(f"expected {low} to {high} for {vendor}, got {score}")
        return score


class CgRating(EventData):
    """Thai IOD's corporate governance rating, as stars or as a score."""

    event_type = "esg.cg.rating"
    noun = "a new CG rating"

    stars: Annotated[float, Field(ge=0, le=5, multiple_of=1)] | None = None
    score: OutOfTen | None = None

    @model_validator(mode="after")
    def _one_of_the_two(self) -> Self:
        if (self.stars is None) == (self.score is None):
            raise ValueError("expected either stars (0-5) or score (0-10), and not both")
        return self


class GovernanceAnalysis(EventData):
    """The fund's own view of a company's governance."""

    event_type = "esg.governance.analysis"
    noun = "a new governance analysis"

    score: OutOfTen


class ControversyAlert(EventData):
    """The whole of one case as of the event's time."""

    event_type = "esg.controversy.alert"
    noun = "news of a controversy"

    case_id: Name
    pillar: Pillar
    severity: Severity
    structural: bool = False
    status: CaseStatus = "ongoing"
    key_issue: KeyIssueName | None = None
    responsiveness: Responsiveness | None = None
    headline: Text | None = None
    positive: bool = Field(False, description="Good news: it costs nothing, and is `upgrading`.")

    @field_validator("responsiveness", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        return snake_case(value) if isinstance(value, str) else value

    @field_validator("key_issue", mode="before")
    @classmethod
    def _known_or_left_out(cls, issue: Any) -> Any:
        try:
            return key_issue(issue) if isinstance(issue, str) else issue
        except ValueError as error:
            raise ValueError(f"{error}; leave it out if none of MSCI's fits") from None

    @field_validator("key_issue")
    @classmethod
    def _within_the_pillar(cls, issue: str | None, info: ValidationInfo) -> str | None:
        pillar = info.data.get("pillar")
        if issue and pillar and PILLAR_OF[issue] != pillar:
            raise ValueError(f"{issue} belongs to pillar {PILLAR_OF[issue]}, not {pillar}")
        return issue


class ScoreOverridden(EventData):
    """An analyst's own pillars, on GPF's scale, in place of the model's for a limited time."""

    event_type = "esg.score.overridden"
    noun = "an override"

    e: OutOfTen | None = None
    s: OutOfTen | None = None
    g: OutOfTen | None = None
    reason: Annotated[Text, Field(pattern=r"\S")]
    by: Name = Field(description="Who answers for it.")
    until: Day = Field(description="The last day on which it holds, in UTC.")

    @model_validator(mode="after")
    def _some_pillar(self) -> Self:
        if self.e is None and self.s is None and self.g is None:
            raise ValueError("expected at least one of e, s and g")
        return self


class ScreeningChanged(EventData):
    """One exclusion rule starts or stops applying to a company."""

    event_type = "esg.screening.changed"
    noun = "a screening decision"

    rule: Name
    active: bool
    reason: Text | None = None


class EquityValuation(EventData):
    """The analyst's valuation before ESG: a target price, or the cash flows behind one."""

    event_type = "esg.equity.valuation"
    noun = "a new valuation"

    wacc: Annotated[float, Field(gt=0, lt=1)]
    currency: Currency | None = None
    target_price: Annotated[float, Field(gt=0, le=1e18)] | None = None
    growth: Annotated[float, Field(gt=-1, lt=1)] | None = None
    cash_flows: Annotated[list[Amount], Field(min_length=1, max_length=100)] | None = None
    net_debt: Amount | None = None
    shares: Annotated[float, Field(ge=1e-9, le=1e18)] | None = None

    @model_validator(mode="after")
    def _one_whole_model(self) -> Self:
        model = ("cash_flows", "net_debt", "shares")
        if self.target_price is not None:
            if extra := [name for name in model if getattr(self, name) is not None]:
                raise ValueError(f"expected target_price or {', '.join(extra)}, and not both")
        elif missing := [name for name in (*model, "growth") if getattr(self, name) is None]:
            raise ValueError(
                "expected target_price, or all of cash_flows, growth, net_debt and shares; "
                f"missing {', '.join(missing)}"
            )
        return self


class CreditAssessment(EventData):
    """The credit analysts' grades for an issuer."""

    event_type = "esg.credit.assessment"
    noun = "a new credit assessment"

    business_profile: OutOfTen
    financial_profile: OutOfTen
    support: OutOfTen
    management_quality: OutOfTen
    financial_policy: OutOfTen


class BondUpdated(EventData):
    """The whole of a bond's terms."""

    event_type = "esg.bond.updated"
    noun = "new bond terms"
    subject_is = "bond"

    issuer: Name
    rating: Name | None = None
    maturity: date | float | None = Field(
        None, description="A date, or 0 to 200 years from the event's time."
    )
    spread_bps: Annotated[float, Field(ge=-10_000, le=100_000)] | None = None

    @field_validator("maturity", mode="before")
    @classmethod
    def _date_or_years(cls, value: Any) -> Any:
        if value is None or (type(value) in (int, float) and 0 <= value <= 200):
            return value
        try:
            return read_day(value)
        except ValueError:
            raise ValueError(
                f"expected a date such as 2029-06-30, or 0 to 200 years, got {shorten(value)}"
            ) from None


class ClockTicked(EventData):
    """Time has reached the event's `time`, which ages cases, scores, bonds and overrides."""

    event_type = "esg.clock.ticked"
    noun = "the passing of time"
    subject_is = None


EVENTS: tuple[type[EventData], ...] = (
    CompanyUpdated,
    CompanyRemoved,
    CompanyMerged,
    SectorWeights,
    VendorScore,
    CgRating,
    GovernanceAnalysis,
    ControversyAlert,
    ScoreOverridden,
    ScreeningChanged,
    EquityValuation,
    CreditAssessment,
    BondUpdated,
    ClockTicked,
)
