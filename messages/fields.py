"""Base models and value types that events, signals and the policy share."""

import re
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from .errors import shorten

WEIGHT_TOLERANCE = 0.02

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Strict(BaseModel):
    """Takes nothing on trust: no unknown field, no NaN, no text where a number belongs."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True
    )


class EventData(Strict):
    """The `data` of one event type."""

    event_type: ClassVar[str]
    subject_is: ClassVar[str | None] = "company"
    # The name of this type of event in messages for people. The default is made from `event_type`.
    noun: ClassVar[str | None] = None

    @classmethod
    def in_words(cls, subject: str | None) -> str:
        """Name such an event for people, as in "a new vendor score for REED"."""
        noun = cls.noun or f"new {cls.event_type.removeprefix('esg.').replace('.', ' ')} data"
        return f"{noun} for {subject}" if subject else noun

    @classmethod
    def check_subject(cls, subject: str) -> None:
        """Raise ValueError if this event type cannot have such a subject."""


class Lenient(BaseModel):
    """Keeps fields it does not know, so that a consumer outlives the release it was built on."""

    model_config = ConfigDict(extra="allow", frozen=True, defer_build=True)


class Cause(Lenient):
    """Names an event."""

    source: str
    id: str


class SignalData(Lenient):
    """The fields that every signal's `data` has."""

    stream: ClassVar[str]

    version: int = Field(ge=1, description="1, 2, 3... for each subject on each stream.")
    causes: list[Cause] = Field(description="The events behind this signal.")
    causes_omitted: int = Field(0, description="How many more causes there were than are listed.")
    policy: str = Field(description="Digest of the policy in force when the signal went out.")
    previous: dict[str, Any] | None = Field(description="The figures that this signal replaces.")
    flags: list[str] = Field(description="Each default or gap that the result rests on.")


def _clean(text: str) -> str:
    # "PTT " would otherwise become a second company beside "PTT".
    if text != text.strip() or (not text.isprintable() and _CONTROL.search(text)):
        raise ValueError(
            f"expected no control characters and no space at either end, got {shorten(text)}"
        )
    return text


def _iso_spelling(market: str) -> str:
    # UK and EL are common, but are not ISO codes. Each would create a separate market by mistake.
    if meant := {"UK": "GB", "EL": "GR"}.get(market):
        raise ValueError(f"expected the ISO 3166 code, which for {market} is {meant}")
    return market


def _read_instant(value: object) -> datetime:
    if isinstance(value, str) and _RFC_3339.fullmatch(value.upper()):
        value = datetime.fromisoformat(value.upper())
    if not isinstance(value, datetime) or value.tzinfo is None:
        raise ValueError(
            "expected a time with its UTC offset, such as 2026-10-28T09:00:00+07:00, "
            f"got {shorten(value)}"
        )
    if value.year < 1900:
        raise ValueError(f"expected a time after 1900, got {value.isoformat()}")
    return value


def read_day(value: object) -> date:
    """Parse a date, given as a `date` or as ISO 8601 text."""
    if isinstance(value, str) and _ISO_DATE.fullmatch(value):
        return date.fromisoformat(value)
    if type(value) is not date:
        raise ValueError(f"expected a date such as 2029-06-30, got {shorten(value)}")
    return value


Name = Annotated[str, Field(min_length=1, max_length=256), AfterValidator(_clean)]
# An event's `source` or `id`.
EventName = Annotated[str, Field(min_length=1, max_length=1024)]
Text = Annotated[str, Field(max_length=4000)]
Instant = Annotated[datetime, BeforeValidator(_read_instant)]
Day = Annotated[date, BeforeValidator(read_day)]
Market = Annotated[
    str,
    Field(pattern=r"^[A-Z]{2}$", description="ISO 3166 alpha-2, such as TH."),
    AfterValidator(_iso_spelling),
]
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$", description="ISO 4217, such as THB.")]
Fraction = Annotated[float, Field(ge=0, le=1)]
OutOfTen = Annotated[float, Field(ge=0, le=10)]
OutOfHundred = Annotated[float, Field(ge=0, le=100)]
Amount = Annotated[float, Field(ge=-1e18, le=1e18)]

Pillar = Literal["e", "s", "g"]
Severity = Literal["minor", "moderate", "severe", "very_severe"]
CaseStatus = Literal["ongoing", "unproven", "concluded", "archived"]
Responsiveness = Literal["proactive", "remediative", "reactive", "non_communicative"]
Status = Literal["scored", "excluded", "unscored", "removed"]
Risk = Literal["low", "acceptable", "moderate_high"]


class Scale(NamedTuple):
    """The worst and best pillar scores of a vendor. On a risk scale, the best is the lowest."""

    worst: float
    best: float

    def out_of_ten(self, score: float) -> float:
        """Convert a score to 0-10, where 10 is best."""
        return abs((score - self.worst) / ((self.best - self.worst) / 10))


# Each line registers a vendor. The policy's default order of vendors is this order.
VENDOR_SCALES = {
    "msci": Scale(worst=0, best=10),
    "lseg": Scale(worst=0, best=100),
    "vigeo": Scale(worst=0, best=100),
}
if TYPE_CHECKING:
    Vendor = str
else:
    Vendor = Literal[*VENDOR_SCALES]


class Weights(Strict):
    """Pillar weights as fractions that sum to 1 within 0.02."""

    e: Fraction
    s: Fraction
    g: Fraction

    @model_validator(mode="after")
    def _sum_to_one(self) -> Self:
        total = self.e + self.s + self.g
        if round(abs(total - 1), 9) > WEIGHT_TOLERANCE:
            raise ValueError(
                f"expected weights e, s and g that sum to 1 within {WEIGHT_TOLERANCE}, "
                f"got {total:.4g}"
            )
        return self
