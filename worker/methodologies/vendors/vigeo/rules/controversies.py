"""A company's cases as Vigeo Eiris's method sees them."""

from bisect import bisect_right
from collections.abc import Mapping

from worker.engine.graph import Content, View
from worker.formulas.moments import Moment
from worker.formulas.pillars import PILLARS
from worker.methodologies.controversies.formulas.cases import (
    SEVERITY_RANK,
    CaseState,
    History,
    counts,
)
from worker.methodologies.controversies.rules.cases import histories
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.vendors.vigeo.formulas.controversies import (
    SEVERITIES,
    assess_cases,
    losses,
    penalties,
    weakest,
)

# By dimension: the points that cases take from it.
Losses = Mapping[str, float]


class CompanyCases:
    """Reads one company's cases, to lower its criteria and to assess its risk mitigation."""

    def __init__(self, view: View, company: str) -> None:
        self._policy = view.policy
        self._cases = histories(view, company)
        self._clock = clock(view) if self._cases else None

    def __bool__(self) -> bool:
        return bool(self._cases)

    def bear_on(self, criterion: str) -> dict[str, History]:
        """The cases that have ever been on a criterion."""
        return {
            case_id: history
            for case_id, history in self._cases.items()
            if any(self._criterion(state) == criterion for _, state in history)
        }

    def losses(self, criterion: str, assessed: Moment) -> Losses:
        """What cases take from a criterion, where an assessment absorbs all earlier ones."""
        if not (own := self.bear_on(criterion)):
            return {}
        now = self._penalties(criterion, own, self._today(assessed.time))
        absorbed = self._penalties(criterion, _until(own, assessed), assessed.time)
        return losses(criterion, now, absorbed)

    def rises(self, criterion: str, review: int, assessed: int) -> dict[int, Losses]:
        """For each time after the review at which events raised a penalty, the losses since."""
        own, today, found = self.bear_on(criterion), self._today(assessed), {}
        now = self._penalties(criterion, own, today)
        times = {moment.time for history in own.values() for moment, _ in history}
        for time in sorted(time for time in times if now and time > review):
            before, after = (
                self._penalties(criterion, _until(own, Moment(end, -1)), min(time, today))
                for end in (time, time + 1)
            )
            if any(losses(criterion, after, before).values()):
                found[time] = losses(criterion, now, before)
        return dict(found)

    def assessment(self, flags: set[str]) -> Content | None:
        """Risk mitigation at each level, if any case counts."""
        counting = self._counting(self._cases, self._clock)
        if not counting:
            return None
        if any(case.responsiveness is None for case in counting.values()):
            flags.add("vigeo_default_responsiveness")
        assessed_cases = assess_cases(counting, self._policy.vigeo)
        cases = assessed_cases.values()
        return {
            "mitigation": weakest(cases),
            "pillars": {
                pillar: weakest(within)
                for pillar in PILLARS
                if (within := [case for case in cases if case.pillar == pillar])
            },
            "criteria": {
                name: weakest(case for case in cases if case.criterion == name)
                for name in sorted({case.criterion for case in cases if case.criterion})
            },
            "cases": {
                case_id: {
                    "criterion": case.criterion,
                    "severity": SEVERITIES[SEVERITY_RANK[case.severity]],
                    "frequency": case.frequency,
                    "responsiveness": case.responsiveness,
                    "mitigation": case.mitigation,
                }
                for case_id, case in assessed_cases.items()
            },
        }

    def _today(self, assessed: int) -> int:
        """An assessment dated after the last clock tick proves that its own time has come."""
        return assessed if self._clock is None else max(self._clock, assessed)

    def _penalties(self, criterion: str, cases: Mapping[str, History], now: int) -> Losses:
        policy = self._policy.vigeo
        assessed = assess_cases(self._counting(cases, now), policy).values()
        return penalties([case for case in assessed if case.criterion == criterion], policy)

    def _criterion(self, case: CaseState) -> str | None:
        return case.key_issue and getattr(self._policy.vigeo.criterion_of, case.key_issue)

    def _counting(self, cases: Mapping[str, History], now: int | None) -> dict[str, CaseState]:
        return {
            case_id: history[-1].state
            for case_id, history in cases.items()
            if counts(history, now, self._policy.controversy)
        }


def _until(cases: Mapping[str, History], moment: Moment) -> dict[str, History]:
    """The cases as they stood at a moment."""
    return {
        case_id: history[:known]
        for case_id, history in cases.items()
        if (known := bisect_right(history, moment, key=lambda update: update.moment))
    }
