"""A company's criterion scores, now and in the past, less the cost of cases not yet priced."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from messages.vigeo_names import PILLAR_OF_CRITERION
from worker.engine.facts import Fields, value_of
from worker.engine.graph import View
from worker.methodologies.controversies.formulas.absorption import unpriced
from worker.methodologies.vendors.rules.past import PastVersion, review_of, unexplained, versions
from worker.methodologies.vendors.vigeo.formulas.scores import (
    after_cases,
    from_dimensions,
    from_stated,
)
from worker.methodologies.vendors.vigeo.rules.controversies import CompanyCases, Losses
from worker.methodologies.vendors.vigeo.rules.facts import ASSESSMENTS, stated_by

_TIME = attrgetter("time")


class _Assessment(NamedTuple):
    """A criterion's `score` or nine dimensions, as the vendor gave them from `time` on."""

    time: int
    dated: bool
    given: Mapping[str, Any]


class _History(NamedTuple):
    """A criterion's assessments, and the losses since each rise after the last review."""

    assessments: Sequence[_Assessment]
    rises: Mapping[int, Losses]


class Earlier(NamedTuple):
    """A criterion's score at an earlier time, as assessed and after today's cases."""

    assessed: float
    after_cases: float


class Criteria:
    """Scores one company's criteria."""

    def __init__(
        self, view: View, company: str, assessed: Fields, cases: CompanyCases, reviewed: int | None
    ) -> None:
        self._view, self._company, self._assessed = view, company, assessed
        self._cases, self.reviewed = cases, reviewed
        self._histories: dict[str, _History] = {}

    @cached_property
    def versions(self) -> list[PastVersion]:
        """The company's assessments through time."""
        return versions(self._view, ASSESSMENTS, self._company, stated_by)

    def scores(self) -> dict[str, float]:
        """The score of each assessed criterion, after its cases."""
        scores, any_newer = {}, self._view.policy.controversy.absorption == "any_newer"
        for name in PILLAR_OF_CRITERION:
            if not (given := value_of(self._assessed, name)):
                continue
            if any_newer or not self._cases.bear_on(name):
                losses = self._cases.losses(name, self._assessed[name].stamp.moment)
                scores[name] = self.score(name, given, losses)
            else:
                scores[name] = self._priced(name, *self._history(name))
        return scores

    def score(self, name: str, given: Mapping[str, Any], losses: Losses) -> float:
        """A criterion's score, once these losses are taken from its dimensions."""
        policy = self._view.policy.vigeo
        if "score" not in given:
            return from_dimensions(name, given, losses, policy)
        return from_stated(name, given["score"], losses, policy) if losses else given["score"]

    def earlier(self, name: str, time: int) -> Earlier:
        """A criterion's score at a time. Before any assessment, the first assessment is used."""
        assessments, rises = self._history(name)
        known = assessments[: max(1, bisect_right(assessments, time, key=_TIME))]
        return Earlier(self.score(name, known[-1].given, {}), self._priced(name, known, rises))

    def _history(self, name: str) -> _History:
        if name not in self._histories:
            today = self._assessed[name]
            # An assessment with a priority is temporary, and counts as one without a date.
            found = [
                _Assessment(one.time, one.dated, one.fields[name].value)
                for one in self.versions
                if one.states([name]) and one.fields[name].value
            ] or [_Assessment(today.stamp.time, False, today.value)]
            first, latest, policy = found[0], found[-1].time, self._view.policy.controversy
            review = review_of(first.time, first.dated, latest, self.reviewed, policy.review_months)
            with unexplained():
                self._histories[name] = _History(found, self._cases.rises(name, review, latest))
        return self._histories[name]

    def _priced(
        self, name: str, assessments: Sequence[_Assessment], rises: Mapping[int, Losses]
    ) -> float:
        """The last assessment, less the largest cost of cases that it has not priced."""
        now, largest = self.score(name, assessments[-1].given, {}), 0.0
        for time, losses in rises.items():
            # The cost is measured on the assessment that stood when the cases came. A dimension
            # stops at 0, so on a later and lower assessment the same cases could cost less.
            given = assessments[max(0, bisect_left(assessments, time, key=_TIME) - 1)].given
            with unexplained():
                before = self.score(name, given, {})
            cost = before - self.score(name, given, losses)
            deduction, _ = unpriced(time, cost, 0.0, now, before)
            largest = max(largest, deduction)
        return after_cases(name, now, largest) if rises else now
