"""The parameters of Vigeo Eiris's method."""

from typing import Any, Self

from pydantic import Field, create_model, model_validator

from .fields import Fraction, OutOfHundred, Responsiveness
from .key_issues import PILLAR_OF
from .parameters import ASSUMPTION, Section, parameter
from .vigeo_names import CRITERION_OF_ISSUE, PILLAR_OF_CRITERION, CriterionName

_SOURCE = "Vigeo Eiris, figure 6"


class DimensionWeights(Section):
    visibility: Fraction = parameter(0.2, "Weight within leadership.", _SOURCE)
    exhaustiveness: Fraction = parameter(0.6, "Weight within leadership.", _SOURCE)
    ownership: Fraction = parameter(0.2, "Weight within leadership.", _SOURCE)
    means: Fraction = parameter(0.4, "Weight within implementation.", _SOURCE)
    coverage: Fraction = parameter(0.3, "Weight within implementation.", _SOURCE)
    scope: Fraction = parameter(0.3, "Weight within implementation.", _SOURCE)
    kpis: Fraction = parameter(0.3, "Weight within results.", _SOURCE)
    stakeholder_feedback: Fraction = parameter(0.35, "Weight within results.", _SOURCE)
    controversy_management: Fraction = parameter(0.35, "Weight within results.", _SOURCE)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        self.must_sum_to_one("visibility", "exhaustiveness", "ownership")
        self.must_sum_to_one("means", "coverage", "scope")
        self.must_sum_to_one("kpis", "stakeholder_feedback", "controversy_management")
        return self


class _Ladder(Section):
    """A section in which each parameter must be at least as large as the one before it."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.must_not_fall(*type(self).model_fields)
        return self


def _from(default: int, meaning: str) -> Any:
    return parameter(default, meaning, ASSUMPTION, ge=0, le=999)


class MaterialityFrom(_Ladder):
    w1: int = _from(4, "The sum of three materiality levels that gives weight 1.")
    w2: int = _from(6, "The sum that gives weight 2.")
    w3: int = _from(8, "The sum that gives weight 3.")


class FrequencyFrom(_Ladder):
    occasional: int = _from(2, "This many cases on one criterion are occasional.")
    frequent: int = _from(3, "This many are frequent.")
    persistent: int = _from(5, "This many are persistent.")


class MitigationFrom(_Ladder):
    robust: int = _from(3, "The risk points from which mitigation is only robust.")
    limited: int = _from(6, "The risk points from which it is limited.")
    weak: int = _from(9, "The risk points from which it is weak.")


class FeedbackPenalty(_Ladder):
    minor: OutOfHundred = parameter(0.0, "Taken from stakeholder feedback.", ASSUMPTION)
    moderate: OutOfHundred = parameter(15.0, "Taken from stakeholder feedback.", ASSUMPTION)
    severe: OutOfHundred = parameter(35.0, "Taken from stakeholder feedback.", ASSUMPTION)
    very_severe: OutOfHundred = parameter(70.0, "Taken from stakeholder feedback.", ASSUMPTION)


class ManagementPenalty(_Ladder):
    advanced: OutOfHundred = parameter(0.0, "Taken from controversy management.", ASSUMPTION)
    robust: OutOfHundred = parameter(15.0, "Taken from controversy management.", ASSUMPTION)
    limited: OutOfHundred = parameter(35.0, "Taken from controversy management.", ASSUMPTION)
    weak: OutOfHundred = parameter(70.0, "Taken from controversy management.", ASSUMPTION)


class _WithinPillars(Section):
    @model_validator(mode="after")
    def _same_pillar(self) -> Self:
        for issue, criterion in self:
            if PILLAR_OF_CRITERION[criterion] != PILLAR_OF[issue]:
                raise ValueError(
                    f"expected a criterion of pillar {PILLAR_OF[issue]} for {issue}, "
                    f"got {criterion}"
                )
        return self


_ISSUES: dict[str, Any] = {
    issue: (CriterionName, parameter(criterion, "The criterion that its cases lower.", ASSUMPTION))
    for issue, criterion in CRITERION_OF_ISSUE.items()
}
CriterionOf: Any = create_model("CriterionOf", __base__=_WithinPillars, **_ISSUES)


class VigeoPolicy(Section):
    round_up: bool = parameter(True, "Round up to a whole score at each level.", ASSUMPTION)
    min_coverage: Fraction = parameter(
        0.5, "The share of a pillar's weight that must be assessed.", ASSUMPTION
    )
    default_responsiveness: Responsiveness = parameter(
        "non_communicative", "Stands in where a case states none.", ASSUMPTION
    )
    severity_points: int = _from(2, "Risk points for a step of severity. Other steps count 1.")
    frequency_penalty: OutOfHundred = parameter(
        10.0, "Taken from stakeholder feedback for each step of frequency.", ASSUMPTION
    )
    dimensions: DimensionWeights = Field(default_factory=DimensionWeights)
    materiality_from: MaterialityFrom = Field(default_factory=MaterialityFrom)
    frequency_from: FrequencyFrom = Field(default_factory=FrequencyFrom)
    mitigation_from: MitigationFrom = Field(default_factory=MitigationFrom)
    feedback_penalty: FeedbackPenalty = Field(default_factory=FeedbackPenalty)
    management_penalty: ManagementPenalty = Field(default_factory=ManagementPenalty)
    criterion_of: CriterionOf = Field(default_factory=CriterionOf)
