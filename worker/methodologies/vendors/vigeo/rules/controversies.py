"""Assesses a company's cases by Vigeo Eiris's method."""

from collections import defaultdict
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

from messages.fields import Responsiveness, Severity
from worker.engine.graph import Content, View
from worker.formulas.moments import Moment
from worker.formulas.pillars import PILLARS
from worker.methodologies.controversies.formulas.cases import SEVERITY_RANK, CaseState, counts
from worker.methodologies.controversies.formulas.timeline import LATEST, Spans, Timeline
from worker.methodologies.controversies.rules.cases import cases_of, summary
from worker.methodologies.controversies.rules.rows import history_of
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.vendors.vigeo.formulas.controversies import (
    SEVERITIES,
    Gravity,
    assess_cases,
    gravity,
    losses,
    penalties,
    weakest,
    worsenings,
    worst,
)

# By dimension: the points that cases take from it.
Losses = Mapping[str, float]

_ISSUE_OF = attrgetter("key_issue")


class _Kind(NamedTuple):
    """The fields of a case that Vigeo Eiris's method reads."""

    key_issue: str | None
    severity: Severity
    responsiveness: Responsiveness | None


def _kind_of(case: CaseState) -> _Kind:
    return _Kind(case.key_issue, case.severity, case.responsiveness)


class CompanyCases:
    """Reads one company's cases, to lower its criteria."""

    def __init__(self, view: View, company: str) -> None:
        self._policy = view.policy
        self._kinds: Timeline[_Kind] = summary(view, company, "vigeo", Timeline, _kind_of)
        self._issues: Timeline[str] = summary(view, company, "issues", Timeline, _ISSUE_OF)
        self._clock = clock(view) if self._kinds else None
        self._on: defaultdict[str, list[_Kind]] = defaultdict(list)
        for kind in self._kinds:
            if kind.key_issue:
                self._on[getattr(self._policy.vigeo.criterion_of, kind.key_issue)].append(kind)

    def __bool__(self) -> bool:
        return bool(self._kinds)

    def bear_on(self, criterion: str) -> bool:
        """Whether the company has ever had a case on a criterion."""
        return criterion in self._on

    def lack_responsiveness(self) -> bool:
        """Whether a case that counts states no responsiveness."""
        return any(
            kind.responsiveness is None and spans.count(self._clock, self._policy.controversy)
            for kind, spans in self._kinds.items()
        )

    def losses(self, criterion: str, assessed: Moment) -> Losses:
        """The points that cases take from a criterion, if its assessment absorbs earlier cases."""
        if not self.bear_on(criterion):
            return {}
        today = self._today(assessed.time)
        absorbed = self._penalties(criterion, today, assessed)
        return losses(criterion, self._penalties(criterion, today), absorbed)

    def rises(self, criterion: str, review: int, assessed: int) -> dict[int, Losses]:
        """The losses since each time, after the review, at which events raised a penalty."""
        today, ageing, policy = self._today(assessed), self._policy.controversy, self._policy.vigeo
        if not (self.bear_on(criterion) and (now := self._penalties(criterion, today))):
            return {}
        # More cases than this make no difference to the frequency.
        most = max(1, policy.frequency_from.persistent)
        issues = {kind.key_issue or "" for kind in self._on[criterion]}
        found: dict[int, Losses] = {}
        for time, *states in worsenings(
            tuple((one, at.levels(today, ageing, 1)) for one, at in self._spans(criterion)),
            tuple(self._issues[issue].levels(today, ageing, most) for issue in issues),
        ):
            if time > review:
                before, after = (penalties(state, policy) for state in states)
                if any(losses(criterion, after, before).values()):
                    found[time] = losses(criterion, now, before)
        return found

    def _today(self, assessed: int) -> int:
        """The present time: the last clock tick, or the assessment's time if that is later."""
        return assessed if self._clock is None else max(self._clock, assessed)

    def _spans(self, criterion: str) -> list[tuple[Gravity, Spans]]:
        return [
            (gravity(kind.severity, kind.responsiveness, self._policy.vigeo), self._kinds[kind])
            for kind in self._on[criterion]
        ]

    def _penalties(self, criterion: str, today: int, moment: Moment = LATEST) -> Losses:
        kinds, spans = zip(*self._spans(criterion), strict=True)
        numbers = [one.count(today, self._policy.controversy, moment) for one in spans]
        return penalties(worst(kinds, numbers, sum(numbers)), self._policy.vigeo)


def risk_mitigation(view: View, company: str) -> Content | None:
    """The risk mitigation of each case that counts, and by criterion, by pillar and overall."""
    counting = {
        case_id: states[-1].value
        for case_id, states in cases_of(view, company).items()
        if counts(history_of(states), clock(view), view.policy.controversy)
    }
    if not counting:
        return None
    assessed_cases = assess_cases(counting, view.policy.vigeo)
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
