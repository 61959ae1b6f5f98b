"""Controversy cases: their points, their ageing, and the kind of alert that they give."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from msgspec import Struct

from messages.fields import CaseStatus, Pillar, Responsiveness, Severity
from messages.policy import ControversyPolicy
from messages.signals import AlertKind
from worker.formulas.moments import DAY, Moment, months_later
from worker.formulas.steps import step

SEVERITY_RANK: dict[Severity, int] = {"minor": 0, "moderate": 1, "severe": 2, "very_severe": 3}
_HALF_YEAR = 182 * DAY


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


class CaseUpdate(NamedTuple):
    """The state that a case took at a moment."""

    moment: Moment
    state: CaseState


# Every update of one case, oldest first.
History = Sequence[CaseUpdate]


@step("Points of a case")
def points(case: CaseState, policy: ControversyPolicy) -> float:
    """What a case costs its key issue, by severity and type"""
    return look_up_points(case, policy)


def look_up_points(case: CaseState, policy: ControversyPolicy) -> float:
    """The same without a step, for a caller that goes through every past state."""
    table = policy.structural if case.structural else policy.not_structural
    value: float = getattr(table, case.severity)
    return value


def archive_times(history: History, policy: ControversyPolicy) -> list[int | None]:
    """For each concluded state, when the case is archived if that state is its last.

    Restating that a case is concluded buys it no time.
    """
    times: list[int | None] = []
    # Since when it has been concluded: with this state, and before the states of this time.
    since, before, last_time = None, None, None
    for (time, _), state in history:
        if time != last_time:  # otherwise this state corrects the last one
            before, last_time = since, time
        since = (time if before is None else before) if state.status == "concluded" else None
        severe = SEVERITY_RANK[state.severity] >= SEVERITY_RANK["severe"]
        years = policy.archive_years_severe if severe else policy.archive_years
        times.append(None if since is None else months_later(since, 12 * years))
    return times


def counts(history: History, now: int | None, policy: ControversyPolicy) -> bool:
    """Whether a case is ongoing, or concluded and not archived by `now`."""
    if history[-1].state.positive:
        return False
    if history[-1].state.status == "ongoing":
        return True
    if history[-1].state.status != "concluded":
        return False
    archived_at = archive_times(history, policy)[-1]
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


def decisive(cases: Mapping[str, History]) -> list[str]:
    """The ids of the cases that decide what all of them cost, at every time.

    Among like cases that were stated once, the earliest ongoing one covers all that came later.
    Concluded ones count for a year or more, so the first and last of a half-year cover the rest.
    """
    kept = {case_id for case_id, history in cases.items() if len(history) > 1}
    once = sorted((*history[0], case_id) for case_id, history in cases.items() if len(history) == 1)
    ongoing, first, last = dict[object, str](), dict[object, str](), dict[object, str]()
    for moment, case, case_id in once:
        kind = case.pillar, case.key_issue, case.severity, case.structural
        if kind in ongoing:
            continue
        if case.status == "ongoing":
            ongoing[kind] = case_id
        elif case.status == "concluded":
            period = kind, moment.time // _HALF_YEAR
            first.setdefault(period, case_id)
            last[period] = case_id
    return sorted(kept.union(ongoing.values(), first.values(), last.values()))


def needs_review(case: CaseState, policy: ControversyPolicy) -> bool:
    """Whether a person should consider the company for the negative list."""
    return not case.positive and SEVERITY_RANK[case.severity] >= SEVERITY_RANK[policy.review_from]


class Position(NamedTuple):
    """Where a company stands just before or after a case event. All figures are unrounded."""

    esg: float
    # The sums over E, S and G of the deductions, and of the vendor's pillars less those.
    deducted: float
    net: float


def alert_kind(before: Position | None, after: Position | None, case: CaseState) -> AlertKind:
    """Classify a case event by what it did, even where a floor hides that from the ESG score."""
    if (before is None) != (after is None):  # the case took it through the ESGC screen
        return "downgrading" if after is None else "upgrading"
    if before and after:
        grown = max(0.0, after.deducted - before.deducted)
        for change in (-grown, after.esg - before.esg, after.net - before.net):
            if abs(change) > 1e-9:
                return "downgrading" if change < 0 else "upgrading"
    if case.status == "unproven":
        return "monitoring"
    return "upgrading" if case.positive and case.status != "archived" else "confirmation"
