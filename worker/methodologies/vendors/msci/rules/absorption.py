"""Finds how much of the cases on computed key issues MSCI's own figures have absorbed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from messages.fields import Pillar
from worker.engine.graph import View
from worker.formulas.moments import Moment
from worker.methodologies.controversies.formulas.absorption import (
    PastScore,
    Rise,
    cost,
    priced_deduction,
    rises,
)
from worker.methodologies.controversies.formulas.timeline import worst_points
from worker.methodologies.controversies.rules.cases import cases_on
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.vendors.msci import formulas


class Absorbed(NamedTuple):
    """By key issue: the case points absorbed by the vendor's pillar, and by its issue score."""

    in_pillar: Mapping[str, float]
    in_issue: Mapping[str, float]


class Scoring(NamedTuple):
    """A time at which the vendor scored a pillar or its issues, and its figures from then on."""

    time: int
    dated: bool
    pillar: float
    issues: Mapping[str, float]
    # The issues' shares of a pillar that is built from them. Empty for a stated pillar.
    shares: Mapping[str, float]


class IssueCases:
    """A company's cases on one pillar's computed issues. `shares` gives each issue's share."""

    def __init__(
        self, view: View, company: str, pillar: Pillar, shares: Mapping[str, float]
    ) -> None:
        self._pillar, self._shares, self._policy = pillar, shares, view.policy.controversy
        self._cases = cases_on(view, company, shares)
        self._now = clock(view) if self._cases else None
        self._worst = worst_points(self._cases, pillar, self._now, self._policy)
        self._points = {i: self._worst[i] for i in shares if self._worst.get(i) and shares[i]}
        self._rises: dict[str, list[Rise]] = {}

    def __bool__(self) -> bool:
        return bool(self._cases)

    def points_at(self, moment: Moment) -> dict[str, float]:
        """The case points by issue that a figure absorbs, if it absorbs all cases before it."""
        worst = worst_points(self._cases, self._pillar, moment.time, self._policy, moment)
        return {issue: points for issue, points in worst.items() if issue}

    def priced(self, scorings: Sequence[Scoring], reviewed: int | None) -> Absorbed:
        """The case points that the vendor's last scoring has absorbed."""
        if not (self._points and scorings):
            return Absorbed({}, {})

        def held(figure: str, shares: Mapping[str, float], scores: Sequence[float]) -> float:
            """The part of the cases' cost that a pillar or an issue has absorbed."""
            if figure not in self._rises:
                own = {kind: at for kind, at in self._cases.items() if kind.key_issue in shares}
                self._rises[figure] = rises(own, self._pillar, self._now, shares, self._policy)
            past = [
                PastScore(a.time, one, a.dated) for a, one in zip(scorings, scores, strict=True)
            ]
            whole, months = cost(self._worst, shares, 0.0), self._policy.review_months
            unpriced = priced_deduction(whole, self._rises[figure], past, reviewed, months)
            return formulas.part_absorbed(figure, whole, unpriced)

        part = held(self._pillar, self._shares, [one.pillar for one in scorings])
        return Absorbed(
            {issue: part * points for issue, points in self._points.items()},
            {
                issue: held(issue, {issue: 1.0}, _issue_scores(scorings, issue)) * points
                for issue, points in self._points.items()
                if issue in scorings[-1].issues
            },
        )


def _issue_scores(scorings: Sequence[Scoring], issue: str) -> list[float]:
    """An issue's score at each scoring. A missing score takes the previous, or else the first."""
    score = next(one.issues[issue] for one in scorings if issue in one.issues)
    return [score := one.issues.get(issue, score) for one in scorings]
