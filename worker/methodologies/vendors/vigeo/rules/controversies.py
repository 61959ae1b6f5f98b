"""A company's cases as Vigeo Eiris's method sees them."""

from collections.abc import Mapping

from worker.engine.graph import Content, View
from worker.formulas.moments import Moment
from worker.formulas.pillars import PILLARS
from worker.methodologies.controversies.formulas.cases import (
    SEVERITY_RANK,
    CaseState,
    History,
    counts,
    known_at,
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


class CompanyCases:
    """Reads one company's cases, to lower its criteria and to assess its risk mitigation."""

    def __init__(self, view: View, company: str) -> None:
        self._policy = view.policy
        self._cases = histories(view, company)
        self._clock = clock(view) if self._cases else None

    def losses(self, criterion: str, assessed: Moment) -> dict[str, float]:
        """What cases take from a criterion's dimensions, beyond what its assessment absorbed."""
        policy, time = self._policy.vigeo, assessed.time
        own = {
            case_id: history
            for case_id, history in self._cases.items()
            if any(self._criterion(state) == criterion for _, state in history)
        }
        if not own:
            return {}
        earlier = {
            case_id: history for case_id in own for history in known_at([own[case_id]], assessed)
        }
        # An assessment dated after the last clock tick proves that its own time has come.
        today = time if self._clock is None else max(self._clock, time)
        now, absorbed = (
            penalties(
                [c for c in assess_cases(cases, policy).values() if c.criterion == criterion],
                policy,
            )
            for cases in (self._counting(own, today), self._counting(earlier, time))
        )
        return losses(criterion, now, absorbed)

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

    def _criterion(self, case: CaseState) -> str | None:
        return case.key_issue and getattr(self._policy.vigeo.criterion_of, case.key_issue)

    def _counting(self, cases: Mapping[str, History], now: int | None) -> dict[str, CaseState]:
        return {
            case_id: history[-1].state
            for case_id, history in cases.items()
            if counts(history, now, self._policy.controversy)
        }
