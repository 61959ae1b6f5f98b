"""Vigeo Eiris's events and block of the `vendor` signal."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .fields import EventData, Lenient, OutOfHundred, Pillar, Responsiveness, Strict
from .key_issues import each_once
from .vigeo_names import CriterionName, FrameworkName, criterion_name, framework_name
from .vigeo_policy import DimensionWeights
from .vigeo_policy import VigeoPolicy as VigeoPolicy

CaseSeverity = Literal["minor", "significant", "high", "critical"]
Frequency = Literal["isolated", "occasional", "frequent", "persistent"]
Mitigation = Literal["advanced", "robust", "limited", "weak"]

DIMENSIONS = tuple(DimensionWeights.model_fields)
MATERIALITY = ("rights", "stakeholder_risk", "company_risk")

_EACH_ONCE = each_once("criterion", criterion_name)
_Level = Annotated[float, Field(ge=0, le=3, multiple_of=1)]


def _figure_or_parts(model: Strict, figure: str, parts: tuple[str, ...]) -> None:
    missing = [name for name in parts if getattr(model, name) is None]
    if getattr(model, figure) is not None:
        if len(missing) < len(parts):
            raise ValueError(f"expected {figure} or the {len(parts)} parts behind it, and not both")
    elif missing:
        raise ValueError(
            f"expected {figure}, or all {len(parts)} parts behind it; missing {', '.join(missing)}"
        )


class Criterion(Strict):
    """A criterion's score, or all nine dimensions behind it."""

    score: OutOfHundred | None = None
    visibility: OutOfHundred | None = None
    exhaustiveness: OutOfHundred | None = None
    ownership: OutOfHundred | None = None
    means: OutOfHundred | None = None
    coverage: OutOfHundred | None = None
    scope: OutOfHundred | None = None
    kpis: OutOfHundred | None = None
    stakeholder_feedback: OutOfHundred | None = None
    controversy_management: OutOfHundred | None = None

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        _figure_or_parts(self, "score", DIMENSIONS)
        return self


class VigeoAssessment(EventData):
    """A company's framework and criteria. One left out keeps its value; null clears it."""

    event_type = "esg.vigeo.assessment"

    framework: FrameworkName | None = None
    criteria: Annotated[dict[CriterionName, Criterion | None], _EACH_ONCE] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.criteria and "framework" not in self.model_fields_set:
            raise ValueError("expected framework, criteria or both")
        return self


class Materiality(Strict):
    """A criterion's weight, or the three levels behind it. Each is 0, 1, 2 or 3."""

    weight: _Level | None = None
    rights: _Level | None = None
    stakeholder_risk: _Level | None = None
    company_risk: _Level | None = None

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        _figure_or_parts(self, "weight", MATERIALITY)
        return self


class VigeoFramework(EventData):
    """An industry framework's weights, stated in full. A criterion left out has weight 0."""

    event_type = "esg.vigeo.framework"
    subject_is = "industry framework"

    criteria: Annotated[dict[CriterionName, Materiality], Field(min_length=1), _EACH_ONCE]

    @classmethod
    def check_subject(cls, subject: str) -> None:
        try:
            framework_name(subject)
        except ValueError as error:
            raise ValueError(f"subject: {error}") from None


class AssessedCase(Lenient):
    criterion: str | None
    severity: CaseSeverity
    frequency: Frequency
    responsiveness: Responsiveness
    mitigation: Mitigation


class ControversyAssessment(Lenient):
    """Risk mitigation for the company, and for each pillar, criterion and case that has one."""

    mitigation: Mitigation
    pillars: dict[Pillar, Mitigation]
    criteria: dict[str, Mitigation]
    cases: dict[str, AssessedCase]


class VigeoBlock(Lenient):
    """Vigeo Eiris's scores, out of 100. A field after `g` is left out where it does not apply."""

    e: float | None
    s: float | None
    g: float | None
    overall: float | None = None
    framework: str | None = None
    criteria: dict[str, float] = Field(default_factory=dict)
    controversies: ControversyAssessment | None = None


EVENTS: tuple[type[EventData], ...] = (VigeoAssessment, VigeoFramework)
