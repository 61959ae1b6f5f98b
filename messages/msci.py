"""MSCI's events, parameters and block of the `vendor` signal."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from .fields import EventData, Fraction, Lenient, Name, OutOfTen, Strict
from .key_issues import THEME_OF, KeyIssueName, each_once, speller
from .parameters import ASSUMPTION, Section, parameter

Letter = Literal["CCC", "B", "BB", "BBB", "A", "AA", "AAA"]

_SOURCE = "MSCI, Financing Environmental Impact (January 2024)"
# MSCI scores these themes by other formulas, which the document in `_SOURCE` does not give.
_NOT_RISKS = ("environmental_opportunities", "social_opportunities", "corporate_governance")


class CategoryWeights(Section):
    esrm_systems: Fraction = parameter(0.2, "Weight within the management score.", _SOURCE)
    esrm_integration: Fraction = parameter(0.2, "Weight within the management score.", _SOURCE)
    esrm_oversight: Fraction = parameter(0.2, "Weight within the management score.", _SOURCE)
    credit_policy: Fraction = parameter(0.2, "Weight within the management score.", _SOURCE)
    finance_opportunities: Fraction = parameter(0.2, "Weight within the management score.", _SOURCE)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        self.must_sum_to_one(*CATEGORIES)
        return self


CATEGORIES = tuple(CategoryWeights.model_fields)


class MsciPolicy(Section):
    matched_score: OutOfTen = parameter(
        7.0, "A key issue's score where management equals exposure.", _SOURCE
    )
    min_exposure: OutOfTen = parameter(2.0, "A lower exposure counts as this.", _SOURCE)
    company_effect: Fraction = parameter(
        0.1, "How much a point of company exposure scales business exposure.", _SOURCE
    )
    company_neutral: OutOfTen = parameter(5.0, "The company exposure with no effect.", _SOURCE)
    company_at_mean: OutOfTen = parameter(3.0, "The company exposure of a mean loan book.", _SOURCE)
    company_per_sigma: OutOfTen = parameter(2.0, "Added for each standard deviation.", _SOURCE)
    min_coverage: Fraction = parameter(
        0.8, "The share of segments or loans that must have a known score.", ASSUMPTION
    )
    min_lenders: int = parameter(
        5, "A benchmark drawn from fewer lenders is flagged.", ASSUMPTION, ge=0, le=999
    )
    categories: CategoryWeights = Field(default_factory=CategoryWeights)


category_name = speller(
    "management category",
    CATEGORIES,
    {
        "esg_risk_management_esrm_systems": "esrm_systems",
        "environmental_credit_policy": "credit_policy",
        "environmental_finance_opportunities": "finance_opportunities",
    },
)
_Category = Annotated[str, Field(description=", ".join(CATEGORIES)), AfterValidator(category_name)]
_DataPoints = Annotated[dict[Name, OutOfTen], Field(min_length=1, max_length=100)]
_Size = Annotated[float, Field(ge=0, le=1e18)]
_Intensity = Annotated[float, Field(ge=0, le=1e6)]


class MsciIssue(EventData):
    """A risk issue's exposure and management. A field left out keeps its value; null clears it."""

    event_type = "esg.msci.issue"

    key_issue: KeyIssueName
    exposure: OutOfTen | None = None
    management: OutOfTen | None = Field(None, description="Before the controversy deduction.")

    @field_validator("key_issue")
    @classmethod
    def _a_risk(cls, issue: str) -> str:
        if THEME_OF[issue] in _NOT_RISKS:
            raise ValueError(
                f"expected a risk issue, but {issue} is in {THEME_OF[issue]}: "
                "send its score in the key_issues of esg.vendor.score"
            )
        return issue

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if len(self.model_fields_set) < 2:
            raise ValueError("expected exposure, management or both")
        return self


class MsciManagement(EventData):
    """A lender's management data points. Each category given is replaced whole; null clears it."""

    event_type = "esg.msci.management"

    categories: Annotated[
        dict[_Category, _DataPoints | None],
        Field(min_length=1),
        each_once("management category", category_name),
    ]


class Segment(Strict):
    """The size of a company's business in one activity, in any one unit."""

    assets: _Size | None = None
    revenue: _Size | None = None


class MsciSegments(EventData):
    """All of a company's business segments, by activity. Null clears them."""

    event_type = "esg.msci.segments"

    segments: Annotated[dict[Name, Segment], Field(max_length=1000)] | None

    @field_validator("segments")
    @classmethod
    def _one_basis(cls, segments: dict[str, Segment] | None) -> dict[str, Segment] | None:
        if segments is not None and segment_basis(segments) is None:
            raise ValueError(
                "expected assets for every segment or revenue for every segment, not all of it 0"
            )
        return segments


def segment_basis(segments: dict[str, Segment]) -> str | None:
    """Return the measure that weights the segments: assets if all have them, else revenue."""
    for basis in ("assets", "revenue"):
        sizes = [getattr(segment, basis) for segment in segments.values()]
        if None not in sizes and any(sizes):
            return basis
    return None


class MsciLoans(EventData):
    """A whole loan book or cover pool, by borrower industry, in any one unit. Null clears it."""

    event_type = "esg.msci.loans"

    loans: Annotated[dict[Name, _Size], Field(max_length=1000)] | None

    @field_validator("loans")
    @classmethod
    def _not_empty(cls, loans: dict[str, float] | None) -> dict[str, float] | None:
        if loans is not None and not any(loans.values()):
            raise ValueError("expected at least one loan above 0, or null to clear the book")
        return loans


class MsciVehicle(EventData):
    """Says whether a company only refinances other lenders' loans with covered bonds."""

    event_type = "esg.msci.vehicle"

    active: bool = True
    originator: Name | None = Field(None, description="The id of its single loan originator.")


class MsciActivity(EventData):
    """The segment exposure score of a business activity. Null clears it."""

    event_type = "esg.msci.activity"
    subject_is = "business activity"

    exposure: OutOfTen | None


class MsciIntensity(EventData):
    """The environmental risk intensity of a borrower industry. Null clears it."""

    event_type = "esg.msci.intensity"
    subject_is = "borrower industry"

    intensity: _Intensity | None


class MsciBenchmark(EventData):
    """Loan-book intensity across the index. With both null, the universe's lenders set it."""

    event_type = "esg.msci.benchmark"
    subject_is = None

    mean: _Intensity | None
    deviation: Annotated[float, Field(ge=1e-9, le=1e6)] | None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.mean is None) != (self.deviation is None):
            raise ValueError("expected both mean and deviation, or null for both")
        return self


class MsciBounds(EventData):
    """The weighted averages that give an industry-adjusted score of 0 and of 10."""

    event_type = "esg.msci.bounds"
    subject_is = "MSCI industry"

    minimum: OutOfTen | None
    maximum: OutOfTen | None

    @model_validator(mode="after")
    def _a_range(self) -> Self:
        low, high = self.minimum, self.maximum
        if (low, high) != (None, None) and (low is None or high is None or low >= high):
            raise ValueError(f"expected minimum below maximum, or null for both, got {low}, {high}")
        return self


class ComputedIssue(Lenient):
    """A key issue computed from detail."""

    score: float
    exposure: float
    management: float = Field(description="After the controversy deduction.")
    controversy: float = Field(description="The points that the company's own cases cost.")


class MsciBlock(Lenient):
    """MSCI's scores, out of 10. A field after `g` is left out where it does not apply."""

    e: float | None
    s: float | None
    g: float | None
    weighted_average: float | None = None
    industry_adjusted: float | None = None
    rating: Letter | None = None
    themes: dict[str, float] = Field(default_factory=dict)
    computed_issues: dict[str, ComputedIssue] = Field(default_factory=dict)


EVENTS: tuple[type[EventData], ...] = (
    MsciIssue,
    MsciManagement,
    MsciSegments,
    MsciLoans,
    MsciVehicle,
    MsciActivity,
    MsciIntensity,
    MsciBenchmark,
    MsciBounds,
)
