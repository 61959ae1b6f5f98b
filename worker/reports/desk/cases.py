"""Controversy cases: those on a company's record, and those that had news in a period."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any, Literal, get_args

from msgspec import Struct, convert

from messages.fields import Severity
from worker.formulas.moments import to_text
from worker.methodologies.controversies.formulas.cases import (
    SEVERITY_RANK,
    CaseState,
    CaseUpdate,
    counts,
)
from worker.methodologies.controversies.rules.cases import CARRIED, CASES, cases_of
from worker.methodologies.issuers.rules.clock import clock
from worker.reports.desk.causes import Cause, Causes, sentence
from worker.reports.desk.period import EventId, Sent
from worker.reports.desk.reading import Reader

CaseKind = Literal["new_case", "case_updated", "case_retracted"]

_CASE_FIELDS = (
    "case_id", "pillar", "severity", "structural", "status", "key_issue", "responsiveness",
    "headline", "positive",
)  # fmt: skip


class Case(Struct, frozen=True):
    """A case as its latest news left it."""

    id: str
    state: CaseState
    time: str
    # As stated, or `archived` for a concluded case that is now too old to count.
    status: str
    # Whether it is in force: ongoing, or concluded and not yet archived. Good news never is.
    counts: bool


def cases_on_record(view: Reader, company: str) -> list[Case]:
    """A company's own cases and those that it carries: in force first, then by severity."""
    found, now = [], clock(view)
    for case_id, facts in cases_of(view, company).items():
        updates, state = [CaseUpdate(f.stamp.moment, f.value) for f in facts], facts[-1].value
        in_force = not state.positive and counts(updates, now, view.policy.controversy)
        aged = state.status == "concluded" and not (in_force or state.positive)
        time = to_text(facts[-1].stamp.time)
        found.append(Case(case_id, state, time, "archived" if aged else state.status, in_force))
    return sorted(found, key=by_gravity, reverse=True)


def cases_in_force(view: Reader, companies: Collection[str]) -> dict[str, list[Case]]:
    """The cases that count, for each company that has ever had one."""
    known = view.rows(CASES, companies) | view.rows(CARRIED, companies)
    return {c: [case for case in cases_on_record(view, c) if case.counts] for c in sorted(known)}


def by_gravity(case: Case) -> tuple[bool, bool, int, str]:
    """A sort key that is higher for a case that matters more."""
    is_open = case.status != "archived" and not case.state.positive
    return case.counts, is_open, SEVERITY_RANK[case.state.severity], case.time


class CaseChange(Struct, frozen=True, kw_only=True):
    """A case that had news in the period, as that news left it."""

    kind: CaseKind
    company: str
    name: str | None
    weight: float | None
    case: dict[str, Any]
    # Just before the case's first alert in the period, and just after its last.
    esg_before: float | None
    esg_after: float | None
    time: str
    why: str
    causes: list[Cause]
    flags: list[str]


def case_changes(
    view: Reader,
    alerts: dict[str, list[Sent[dict[str, Any]]]],
    causes: Causes,
    names: dict[str, str | None],
    weights: dict[str, float],
) -> list[CaseChange]:
    """One entry for each case in the alerts. New cases come first, and the most severe of them."""
    by_case = defaultdict(list)
    for company, signals in alerts.items():
        for signal in signals:
            by_case[company, signal.data["case_id"]].append(signal)
    events = {
        key: convert([event for s in signals for event in s.data["causes"]], list[EventId])
        for key, signals in by_case.items()
    }
    causes.fetch([event for listed in events.values() for event in listed])
    view.prefetch(CASES, alerts)
    view.prefetch(CARRIED, alerts)
    found = []
    for (company, case_id), signals in by_case.items():
        first, last = signals[0].data, signals[-1].data
        states = cases_of(view, company).get(case_id, ())
        opened = min((state.stamp for state in states), key=lambda s: s.arrival, default=None)
        kind: CaseKind = "case_updated"
        if "retracted" in last["flags"] and not states:
            kind = "case_retracted"
        elif not opened or EventId(opened.source, opened.id) in events[company, case_id]:
            kind = "new_case"
        behind = [causes.named(event) for event in reversed(events[company, case_id])]
        found.append(
            CaseChange(
                kind=kind,
                company=company,
                name=names[company],
                weight=weights.get(company),
                case={name: last.get(name) for name in _CASE_FIELDS},
                esg_before=first["esg_before"],
                esg_after=last["esg_after"],
                time=signals[-1].time,
                why=sentence(behind),
                causes=behind,
                flags=last["flags"],
            )
        )
    return sorted(found, key=_case_order)


def _case_order(one: CaseChange) -> tuple[int, int, str]:
    severity = get_args(Severity).index(one.case["severity"])
    return get_args(CaseKind).index(one.kind), -severity, one.company
