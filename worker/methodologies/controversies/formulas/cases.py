"""Controversy cases: their points, their ageing, and the kind of alert that they give."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct

from messages.fields import CaseStatus, Pillar, Responsiveness, Severity
from messages.policy import ControversyPolicy
from messages.signals import AlertKind
from worker.formulas.moments import Moment, months_later
from worker.formulas.steps import step

SEVERITY_RANK: dict[Severity, int] = {"minor": 0, "moderate": 1, "severe": 2, "very_severe": 3}


class CaseState(Struct, frozen=True, omit_defaults=True, gc=False):
    """A case as one event stated it."""

    pillar: Pillar
    severity: Severity
    structural: bool = False
    status: CaseStatus = "ongoing"
    key_issue: str | None = None
    responsiveness: Responsiveness | None = None
    headline: str | None = None
    positive: bool = False


class DatedState(NamedTuple):
    """A state of a case, and when it was reported."""

    moment: Moment
    state: CaseState


# Every state of one case, oldest first.
History = Sequence[DatedState]


class CaseKind(Struct, frozen=True, gc=False):
    """The fields of a case that decide its cost."""

    pillar: Pillar
    key_issue: str | None
    severity: Severity
    structural: bool


def kind_of(case: CaseState) -> CaseKind:
    return CaseKind(case.pillar, case.key_issue, case.severity, case.structural)


@step("Points of a case")
def points(case: CaseKind, policy: ControversyPolicy) -> float:
    """What a case costs its key issue, by severity and type"""
    return look_up_points(case, policy)


def look_up_points(case: CaseKind, policy: ControversyPolicy) -> float:
    """Give a case's points without showing a step, for a caller that reads every past state."""
    table = policy.structural if case.structural else policy.not_structural
    value: float = getattr(table, case.severity)
    return value


def is_severe(case: CaseState) -> bool:
    """Whether a case is severe or worse, and so counts for longer once it is concluded."""
    return SEVERITY_RANK[case.severity] >= SEVERITY_RANK["severe"]


def concluded_since(history: History) -> Iterator[int | None]:
    """For each state, the time since which the case has been concluded, or None if it is not."""
    # A repeated conclusion keeps the first time. `before` is `since` as of the previous time.
    since, before, last_time = None, None, None
    for (time, _), state in history:
        if time != last_time:  # otherwise this state corrects the last one
            before, last_time = since, time
        since = (time if before is None else before) if state.status == "concluded" else None
        yield since


def archive_times(history: History, policy: ControversyPolicy) -> list[int]:
    """For each concluded state, the time when the case is archived if no other state follows."""
    return [
        months_later(
            since, 12 * (policy.archive_years_severe if is_severe(state) else policy.archive_years)
        )
        for (_, state), since in zip(history, concluded_since(history), strict=True)
        if since is not None
    ]


def counts(history: History, now: int | None, policy: ControversyPolicy) -> bool:
    """Whether a case is ongoing, or concluded and not archived by `now`."""
    case = history[-1].state
    if case.status == "concluded" and not case.positive:
        return now is None or now < archive_times(history, policy)[-1]
    return case.status == "ongoing" and not case.positive


def needs_review(case: CaseState | CaseKind, policy: ControversyPolicy) -> bool:
    """Whether a case that counts should make a person consider the negative list."""
    return SEVERITY_RANK[case.severity] >= SEVERITY_RANK[policy.review_from]


class AlertFigures(NamedTuple):
    """A company's unrounded figures just before or after a case event."""

    esg: float
    # Summed over E, S and G: the deductions, and the vendor's pillars less the deductions.
    deducted: float
    net: float


def alert_kind(
    before: AlertFigures | None, after: AlertFigures | None, case: CaseState
) -> AlertKind:
    """Classify a case event by its effect, even where a floor hides that from the ESG score."""
    if (before is None) != (after is None):  # the case moved the company across the ESGC screen
        return "downgrading" if after is None else "upgrading"
    if before and after:
        grown = max(0.0, after.deducted - before.deducted)
        for change in (-grown, after.esg - before.esg, after.net - before.net):
            if abs(change) > 1e-9:
                return "downgrading" if change < 0 else "upgrading"
    if case.status == "unproven":
        return "monitoring"
    return "upgrading" if case.positive and case.status != "archived" else "confirmation"
