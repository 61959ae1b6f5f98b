"""Controversy risk mitigation, by severity, frequency and responsiveness.

Vigeo Eiris names the axes and the levels, but does not publish the tables that join them.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, get_args

from messages.fields import Pillar, Responsiveness, Severity
from messages.vigeo import CaseSeverity, Frequency, Mitigation
from messages.vigeo_policy import FrequencyFrom, VigeoPolicy
from worker.formulas.steps import step
from worker.methodologies.controversies.formulas.cases import SEVERITY_RANK, CaseState

# Each scale runs from best to worst.
SEVERITIES: tuple[CaseSeverity, ...] = get_args(CaseSeverity)
FREQUENCIES: tuple[Frequency, ...] = get_args(Frequency)
RESPONSES: tuple[Responsiveness, ...] = get_args(Responsiveness)
MITIGATIONS: tuple[Mitigation, ...] = get_args(Mitigation)


class AssessedCase(NamedTuple):
    """A case's place on the three axes, and the risk mitigation that follows."""

    pillar: Pillar
    criterion: str | None
    severity: Severity
    frequency: Frequency
    responsiveness: Responsiveness
    mitigation: Mitigation


def frequency(cases: int, starts: FrequencyFrom) -> Frequency:
    """How often a criterion has had cases, from the number that count."""
    thresholds = (starts.occasional, starts.frequent, starts.persistent)
    return FREQUENCIES[sum(cases >= start for start in thresholds)]


@step("Controversy risk mitigation")
def mitigation(
    severity: Severity, frequency: Frequency, responsiveness: Responsiveness, policy: VigeoPolicy
) -> Mitigation:
    """The level that the risk points reach: severity_points × severity + frequency +
    responsiveness, with each axis counted 0-3 from best to worst
    """
    risk = policy.severity_points * SEVERITY_RANK[severity]
    risk += FREQUENCIES.index(frequency) + RESPONSES.index(responsiveness)
    starts = policy.mitigation_from
    return MITIGATIONS[sum(risk >= start for start in (starts.robust, starts.limited, starts.weak))]


def assess_cases(cases: Mapping[str, CaseState], policy: VigeoPolicy) -> dict[str, AssessedCase]:
    """Assess the cases that count. Those without a key issue share one frequency in a pillar."""
    topics = {
        case_id: (case.pillar, case.key_issue and getattr(policy.criterion_of, case.key_issue))
        for case_id, case in cases.items()
    }
    numbers = Counter(topics.values())
    assessed_cases = {}
    for case_id, case in sorted(cases.items()):
        axes = (
            case.severity,
            frequency(numbers[topics[case_id]], policy.frequency_from),
            case.responsiveness or policy.default_responsiveness,
        )
        pillar, criterion = topics[case_id]
        assessed_cases[case_id] = AssessedCase(pillar, criterion, *axes, mitigation(*axes, policy))
    return assessed_cases


def weakest(cases: Iterable[AssessedCase]) -> Mitigation:
    """The weakest mitigation among the cases, which is that of their criterion or pillar."""
    return max((case.mitigation for case in cases), key=MITIGATIONS.index)


def penalties(cases: Collection[AssessedCase], policy: VigeoPolicy) -> dict[str, float]:
    """What one criterion's cases are worth in the two dimensions that they bear on."""
    if not cases:
        return {}
    feedback = max(
        getattr(policy.feedback_penalty, case.severity)
        + policy.frequency_penalty * FREQUENCIES.index(case.frequency)
        for case in cases
    )
    management = getattr(policy.management_penalty, weakest(cases))
    return {"stakeholder_feedback": feedback, "controversy_management": management}


@step("Loss to cases newer than the assessment")
def losses(
    criterion: str, now: Mapping[str, float], absorbed: Mapping[str, float]
) -> dict[str, float]:
    """For each dimension, max(0, the penalty now − the penalty that the assessment absorbed)"""
    return {name: max(0.0, penalty - absorbed.get(name, 0.0)) for name, penalty in now.items()}
