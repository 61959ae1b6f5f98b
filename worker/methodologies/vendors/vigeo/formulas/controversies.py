"""Controversy risk mitigation, by severity, frequency and responsiveness.

Vigeo Eiris names the axes and the levels, but does not publish the tables that join them.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import compress
from operator import gt
from typing import NamedTuple, get_args

from messages.fields import Pillar, Responsiveness, Severity
from messages.vigeo import CaseSeverity, Frequency, Mitigation
from messages.vigeo_policy import FrequencyFrom, VigeoPolicy
from worker.formulas.steps import step
from worker.methodologies.controversies.formulas.cases import SEVERITY_RANK, CaseState
from worker.methodologies.controversies.formulas.timeline import Level, sweep

# Each scale runs from best to worst.
SEVERITIES: tuple[CaseSeverity, ...] = get_args(CaseSeverity)
FREQUENCIES: tuple[Frequency, ...] = get_args(Frequency)
RESPONSES: tuple[Responsiveness, ...] = get_args(Responsiveness)
MITIGATIONS: tuple[Mitigation, ...] = get_args(Mitigation)


class CaseRating(NamedTuple):
    """A case's severity, frequency and responsiveness, and the resulting risk mitigation."""

    pillar: Pillar
    criterion: str | None
    severity: Severity
    frequency: Frequency
    responsiveness: Responsiveness
    mitigation: Mitigation


class Gravity(NamedTuple):
    """A case's severity as a rank from 0 to 3, and its risk points before frequency is added."""

    severity: int
    risk: int


class Worst(NamedTuple):
    """The highest severity and risk among the cases that count on a criterion, and their number."""

    severity: int = 0
    risk: int = 0
    cases: int = 0


def gravity(severity: Severity, response: Responsiveness | None, policy: VigeoPolicy) -> Gravity:
    rank, response = SEVERITY_RANK[severity], response or policy.default_responsiveness
    return Gravity(rank, policy.severity_points * rank + RESPONSES.index(response))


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
    risk = gravity(severity, responsiveness, policy).risk
    return _level(risk + FREQUENCIES.index(frequency), policy)


def _level(risk: int, policy: VigeoPolicy) -> Mitigation:
    starts = policy.mitigation_from
    return MITIGATIONS[sum(risk >= start for start in (starts.robust, starts.limited, starts.weak))]


def assess_cases(cases: Mapping[str, CaseState], policy: VigeoPolicy) -> dict[str, CaseRating]:
    """Assess the cases that count. In a pillar, cases with no key issue share one frequency."""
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
        assessed_cases[case_id] = CaseRating(pillar, criterion, *axes, mitigation(*axes, policy))
    return assessed_cases


def weakest(cases: Iterable[CaseRating]) -> Mitigation:
    """The weakest mitigation among the cases. Their criterion or pillar takes this level."""
    return max((case.mitigation for case in cases), key=MITIGATIONS.index)


def worst(kinds: Iterable[Gravity], counting: Iterable[int], cases: int) -> Worst:
    """The highest severity and risk among the kinds that have a case that counts."""
    severities, risks = zip(Gravity(0, 0), *compress(kinds, counting), strict=True)
    return Worst(max(severities), max(risks), cases)


def penalties(state: Worst, policy: VigeoPolicy) -> dict[str, float]:
    """The penalties for one criterion's cases, in the two dimensions that cases affect."""
    if not state.cases:
        return {}
    steps = FREQUENCIES.index(frequency(state.cases, policy.frequency_from))
    feedback = getattr(policy.feedback_penalty, list(SEVERITY_RANK)[state.severity])
    return {
        "stakeholder_feedback": feedback + policy.frequency_penalty * steps,
        "controversy_management": getattr(
            policy.management_penalty, _level(state.risk + steps, policy)
        ),
    }


# The cache helps because a case event changes only one criterion.
@lru_cache(maxsize=128)
def worsenings(
    kinds: tuple[tuple[Gravity, Sequence[Level]], ...], issues: tuple[Sequence[Level], ...]
) -> list[tuple[int, Worst, Worst]]:
    """Each time that events made a criterion's cases worse, with the state before and after.

    `kinds` tracks whether each kind has a case that counts. `issues` tracks each issue's count.
    """
    gravities, levels = zip(*kinds, strict=True)
    found, before = [], Worst()
    for time, by_event, counting in sweep([*levels, *issues]):
        after = worst(gravities, counting, sum(counting[len(kinds) :]))
        if by_event and any(map(gt, after, before)):
            found.append((time, before, after))
        before = after
    return found


@step("Loss to cases newer than the assessment")
def losses(
    criterion: str, now: Mapping[str, float], absorbed: Mapping[str, float]
) -> dict[str, float]:
    """For each dimension, max(0, the penalty now − the penalty that the assessment absorbed)"""
    return {name: max(0.0, penalty - absorbed.get(name, 0.0)) for name, penalty in now.items()}
