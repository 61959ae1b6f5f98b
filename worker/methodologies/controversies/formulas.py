"""Controversy cases: their points, their ageing and the provisional deduction."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from msgspec import Struct

from messages.fields import CaseStatus, Pillar, Responsiveness, Severity
from messages.policy import ControversyPolicy
from messages.signals import AlertKind
from worker.formulas.moments import Moment, years_later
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


class CaseUpdate(NamedTuple):
    """The state that a case took at a moment."""

    moment: Moment
    state: CaseState


# Every update of one case, oldest first.
History = Sequence[CaseUpdate]


@step("Points of a case")
def points(case: CaseState, policy: ControversyPolicy) -> float:
    """What a case costs its key issue, by severity and type"""
    table = policy.structural if case.structural else policy.not_structural
    value: float = getattr(table, case.severity)
    return value


def archive_time(history: History, policy: ControversyPolicy) -> int | None:
    """When a concluded case stops counting. Restating that it is concluded buys it no time."""
    concluded_at = None
    for (time, _), state in reversed(history):
        if state.status != "concluded":
            break
        concluded_at = time
    if concluded_at is None:
        return None
    severe = SEVERITY_RANK[history[-1].state.severity] >= SEVERITY_RANK["severe"]
    years = policy.archive_years_severe if severe else policy.archive_years
    return years_later(concluded_at, years)


def counts(history: History, now: int | None, policy: ControversyPolicy) -> bool:
    """Whether a case is ongoing, or concluded and not archived by `now`."""
    if history[-1].state.status == "ongoing":
        return True
    archived_at = archive_time(history, policy)
    return archived_at is not None and (now is None or now < archived_at)


def known_at(cases: Iterable[History], moment: Moment) -> list[History]:
    """The cases as they stood at a moment."""
    earlier = ([entry for entry in history if entry.moment <= moment] for history in cases)
    return [history for history in earlier if history]


def worst_points(
    cases: Iterable[History], pillar: Pillar, now: int | None, policy: ControversyPolicy
) -> dict[str | None, float]:
    """D for each key issue of a pillar: the points of its worst case that counts.

    Cases without a key issue count as one issue, under None.
    """
    worst: dict[str | None, float] = {}
    for history in cases:
        case = history[-1].state
        if case.pillar == pillar and counts(history, now, policy):
            worst[case.key_issue] = max(points(case, policy), worst.get(case.key_issue, 0.0))
    return worst


@step("Deduction for a key issue")
def issue_deduction(issue: str | None, share: float, now: float, absorbed: float) -> float:
    """share × max(0, now − absorbed): the points of the issue's worst case now, less those of its
    worst case when the vendor scored the pillar
    """
    return share * max(0.0, now - absorbed)


def provisional_deduction(
    cases: Sequence[History],
    pillar: Pillar,
    scored_at: Moment | None,
    clock: int | None,
    shares: Mapping[str, float],
    policy: ControversyPolicy,
) -> tuple[float, bool]:
    """What a pillar loses until its vendor re-rates, and whether a default share went into it.

    `scored_at` is None for a vendor whose pillars never absorb a case.
    """
    rated = scored_at.time if scored_at else None
    # A score dated after the last clock tick proves that its own time has come.
    now = max((time for time in (clock, rated) if time is not None), default=None)
    current = worst_points(cases, pillar, now, policy)
    if not current:
        return 0.0, False
    absorbed = worst_points(known_at(cases, scored_at), pillar, rated, policy) if scored_at else {}
    total, used_default = 0.0, False
    for issue in sorted(current, key=str):
        share = shares.get(issue or "", policy.default_share)
        deduction = issue_deduction(issue, share, current[issue], absorbed.get(issue, 0.0))
        total += deduction
        used_default |= deduction > 0 and issue not in shares
    return total, used_default


def needs_review(case: CaseState, policy: ControversyPolicy) -> bool:
    """Whether a person should consider the company for the negative list."""
    return SEVERITY_RANK[case.severity] >= SEVERITY_RANK[policy.review_from]


def alert_kind(before: float | None, after: float | None, status: CaseStatus) -> AlertKind:
    """Classify a case event by what it did to the unrounded ESG score."""
    if (before is None) != (after is None):  # the case took it through the ESGC screen
        return "downgrading" if after is None else "upgrading"
    if before is not None and after is not None and abs(after - before) > 1e-9:
        return "downgrading" if after < before else "upgrading"
    return "monitoring" if status == "unproven" else "confirmation"
