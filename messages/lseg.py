"""LSEG's events, parameters and block of the `vendor` signal."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .errors import shorten, unknown
from .fields import EventData, Fraction, Lenient, Name, OutOfHundred, Pillar
from .parameters import ASSUMPTION, Section, parameter

CATEGORIES_OF: dict[Pillar, tuple[str, ...]] = {
    "e": ("resource_use", "emissions", "innovation"),
    "s": ("workforce", "human_rights", "community", "product_responsibility"),
    "g": ("management", "shareholders", "csr_strategy"),
}
CATEGORIES = tuple(category for names in CATEGORIES_OF.values() for category in names)

TOPICS_OF = {
    "resource_use": ("environmental",),
    "workforce": (
        "diversity_opportunity",
        "employee_health_safety",
        "strikes",
        "wages_working_conditions",
    ),
    "human_rights": ("child_labor", "human_rights"),
    "community": (
        "anti_competition",
        "business_ethics",
        "critical_countries",
        "intellectual_property",
        "public_health",
        "tax_fraud",
    ),
    "product_responsibility": (
        "consumer",
        "customer_health_safety",
        "privacy",
        "product_access",
        "responsible_marketing",
        "responsible_rd",
    ),
    "management": ("management_compensation",),
    "shareholders": ("accounting", "insider_dealings", "shareholder_rights"),
}
CATEGORY_OF_TOPIC = {topic: name for name, topics in TOPICS_OF.items() for topic in topics}

_METHOD = "LSEG ESG scores methodology, December 2023"


def _one_of(what: str, names: Collection[str]) -> BeforeValidator:
    def check(name: object) -> object:
        if isinstance(name, str) and name not in names:
            raise ValueError(unknown(what, name, names))
        return name

    return BeforeValidator(check)


def _reading(value: object) -> object:
    if not isinstance(value, bool | int | float | None):
        raise ValueError(f"expected a number, true, false or null, got {shorten(value)}")
    if isinstance(value, int | float) and not abs(value) <= 1e18:
        raise ValueError(f"expected a number within ±1e18, got {shorten(value)}")
    return value


Category = Annotated[
    str, _one_of("category", CATEGORIES), Field(json_schema_extra={"enum": list(CATEGORIES)})
]
Topic = Annotated[
    str,
    _one_of("controversy topic", CATEGORY_OF_TOPIC),
    Field(json_schema_extra={"enum": list(CATEGORY_OF_TOPIC)}),
]
FiscalYear = Annotated[int, Field(ge=1990, le=2200, description="The year in which it ends.")]
Reading = Annotated[bool | float | None, BeforeValidator(_reading)]
MeasureKind = Literal["number", "yes_no"]
Polarity = Literal["positive", "negative"]


class LsegCategories(EventData):
    """Scores as LSEG gives them for one year. A score left out keeps its value; null clears it."""

    event_type = "esg.lseg.categories"

    fiscal_year: FiscalYear
    scores: dict[Category, OutOfHundred | None]
    controversies: OutOfHundred | None = None


class LsegWeights(EventData):
    """An industry group's ten categories, as weights or magnitudes: only proportions count."""

    event_type = "esg.lseg.weights"
    subject_is = "industry group"

    weights: dict[Category, OutOfHundred]

    @field_validator("weights")
    @classmethod
    def _whole(cls, weights: dict[str, float]) -> dict[str, float]:
        if missing := [category for category in CATEGORIES if category not in weights]:
            raise ValueError(f"expected all ten categories; missing {', '.join(missing)}")
        for categories in CATEGORIES_OF.values():
            if max(weights[category] for category in categories) < 1e-9:
                raise ValueError(f"expected a weight above 0 for one of {', '.join(categories)}")
        return weights


class LsegCatalogue(EventData):
    """The whole definition of one measure."""

    event_type = "esg.lseg.catalogue"
    subject_is = "measure"

    category: Category
    kind: MeasureKind
    polarity: Polarity = Field(description="`positive` if more, or yes, is better.")
    industry_groups: list[Name] | None = Field(
        None, description="Where it is relevant. Default: everywhere. An empty list retires it."
    )


class LsegMeasures(EventData):
    """What a company reported for one year. A measure left out keeps its value."""

    event_type = "esg.lseg.measures"

    fiscal_year: FiscalYear
    values: dict[Name, Reading] = Field(description="By measure. Null means not reported.")


class LsegControversies(EventData):
    """How many controversies LSEG counted in one year. A topic left out keeps its count."""

    event_type = "esg.lseg.controversies"

    fiscal_year: FiscalYear
    counts: dict[Topic, Annotated[int, Field(ge=0, le=1_000_000)]] = Field(min_length=1)


class LsegPolicy(Section):
    esgc_floor: OutOfHundred = parameter(
        0.0, "An ESGC score below this excludes a company. 0 is off.", ASSUMPTION
    )
    controversies_weight: Fraction = parameter(
        0.5, "Weight in ESGC of a controversies score that is below the ESG score.", _METHOD
    )
    cap_at_vendor_score: bool = parameter(
        True, "A newer case cannot raise the controversies score that LSEG gave.", ASSUMPTION
    )
    open_years: int = parameter(
        5, "Fiscal years older than this many are definitive.", _METHOD, ge=1, le=100
    )
    large_cap_usd: float = parameter(10e9, "The smallest large cap.", _METHOD, ge=0)
    mid_cap_usd: float = parameter(2e9, "The smallest mid cap.", _METHOD, ge=0)
    large_cap_weight: float = parameter(0.33, "Weight of a large cap's case.", _METHOD, gt=0, le=1)
    mid_cap_weight: float = parameter(0.67, "Weight of a mid cap's case.", _METHOD, gt=0, le=1)
    small_cap_weight: float = parameter(1.0, "Weight of a small cap's case.", _METHOD, gt=0, le=1)
    min_peers: int = parameter(
        5, "A category ranked among fewer is flagged.", ASSUMPTION, ge=0, le=999
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.must_not_fall("mid_cap_usd", "large_cap_usd")
        return self


class LsegGrades(Lenient):
    """D- to A+."""

    e: str | None
    s: str | None
    g: str | None
    esg: str | None
    controversies: str | None
    esgc: str | None


class LsegYear(Lenient):
    """Scores out of 100. One whose inputs are missing is null."""

    fiscal_year: int | None
    definitive: bool
    e: float | None
    s: float | None
    g: float | None
    esg: float | None
    controversies: float | None
    esgc: float | None


class LsegBlock(LsegYear):
    """The latest closed fiscal year, and those before it."""

    grades: LsegGrades
    categories: dict[str, float]
    cases: dict[str, int] = Field(description="The year's controversies, counted by category.")
    history: list[LsegYear] = Field(description="Earlier years, newest first.")


EVENTS: tuple[type[EventData], ...] = (
    LsegCategories,
    LsegWeights,
    LsegCatalogue,
    LsegMeasures,
    LsegControversies,
)
