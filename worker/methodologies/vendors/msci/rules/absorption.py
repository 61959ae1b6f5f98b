"""How much of the cases on computed key issues MSCI's own figures already hold."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from messages.fields import Pillar
from messages.key_issues import PILLAR_OF
from worker.engine.graph import View
from worker.formulas.moments import Moment
from worker.methodologies.controversies.formulas.absorption import (
    PastScore,
    cost,
    priced_deduction,
    rises,
)
from worker.methodologies.controversies.formulas.cases import History, known_at, worst_points
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.vendors.msci import formulas

# Cases on any other issue, or on none, cost nothing here.
_NO_SHARES = dict.fromkeys((*PILLAR_OF, ""), 0.0)


class Absorbed(NamedTuple):
    """By key issue: the points of cases in the vendor's pillar, and in its score for the issue."""

    in_pillar: Mapping[str, float]
    in_issue: Mapping[str, float]


class Scoring(NamedTuple):
    """A time at which the vendor scored a pillar or its issues, and its figures from then on."""

    time: int
    dated: bool
    pillar: float
    is_stated: bool
    issues: Mapping[str, float]
    shares: Mapping[str, float]


def points_at(
    view: View, cases: Sequence[History], pillar: Pillar, moment: Moment
) -> dict[str, float]:
    """The points that a figure holds, where any score absorbs all earlier cases."""
    worst = worst_points(known_at(cases, moment), pillar, moment.time, view.policy.controversy)
    return {issue: points for issue, points in worst.items() if issue}


def priced(
    view: View,
    cases: Sequence[History],
    pillar: Pillar,
    shares: Mapping[str, float],
    scorings: Sequence[Scoring],
    reviewed: int | None,
) -> Absorbed:
    """The points that the last scoring holds, for the issues in `shares`."""
    policy, now = view.policy.controversy, clock(view)
    worst = worst_points(cases, pillar, now, policy)
    points = {issue: worst[issue] for issue in shares if worst.get(issue) and shares[issue]}
    if not points:
        return Absorbed({}, {})

    def held(figure: str, own: Mapping[str, float], scores: Sequence[float]) -> float:
        weights = _NO_SHARES | dict(own)
        whole, raised = cost(worst, weights, 0.0), rises(cases, pillar, now, weights, policy)
        past = [PastScore(at.time, one, at.dated) for at, one in zip(scorings, scores, strict=True)]
        unpriced = priced_deduction(whole, raised, past, reviewed, policy.review_months)
        return formulas.part_absorbed(figure, whole, unpriced)

    part = held(pillar, shares, [one.pillar for one in scorings])
    return Absorbed(
        {issue: part * points[issue] for issue in points},
        {
            issue: held(issue, {issue: 1.0}, _issue_scores(scorings, issue)) * points[issue]
            for issue in points
            if issue in scorings[-1].issues
        },
    )


def _issue_scores(scorings: Sequence[Scoring], issue: str) -> list[float]:
    """An issue's score at each scoring. A gap takes the score before it, or else the first."""
    score = next(one.issues[issue] for one in scorings if issue in one.issues)
    return [score := one.issues.get(issue, score) for one in scorings]
