"""What changed over a period: rules crossed, exclusions, cases and the largest moves."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import chain
from typing import Any, TypeVar

from msgspec import Struct

from messages.fields import SignalData
from worker.engine.intake import EventId
from worker.methodologies.controversies.formulas.cases import SEVERITY_RANK, CaseState
from worker.methodologies.controversies.rules.cases import CARRIED, CASES, cases_of
from worker.methodologies.gpf.rules.figures import ValuationFigures
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY
from worker.reports.desk.causes import CauseFinder, WordedCause, sentence
from worker.reports.desk.period import Notice, Period, SentSignal, Valuation, events_of
from worker.reports.desk.portfolio import book_of, company_weights
from worker.reports.desk.reading import Reader, read
from worker.store.store import Store

E = TypeVar("E", bound="ChangeEntry")
T = TypeVar("T")

MOVES = 10

# The heading of each kind of change, in the order in which an analyst should read them.
HEADINGS = {
    "excluded": "Excluded",
    "crossed": "Crossed a discount-rate rule",
    "readmitted": "No longer excluded",
    "score_lost": "Lost their score, or left the universe",
    "exclusion_changed": "Still excluded, under other rules",
    "reverted": "Changed rule or status, and changed back",
    "new_case": "New cases",
    "case_updated": "News of earlier cases",
    "case_retracted": "Cases taken back",
    "moved": "Largest other moves",
    "newly_scored": "Newly scored",
}

_CASE_FIELDS = ("case_id", *CaseState.__struct_fields__)

Valuations = list[SentSignal[Valuation]]


class ChangeEntry(Struct, kw_only=True):
    """Something that happened to a company in the period."""

    # A key of HEADINGS.
    kind: str
    company: str
    name: str | None = None
    # The company's weight in the chosen portfolio.
    weight: float | None = None
    # The time of the signal that made the change.
    time: str
    why: str = ""
    causes: list[WordedCause] = []
    flags: list[str]


class Change(ChangeEntry, kw_only=True):
    """A company's result at the start of the period, and at its end."""

    before: ValuationFigures | None
    after: ValuationFigures
    # Whether the company had no score at the start. `before` is then its first score.
    is_new: bool = False
    # For `reverted`: the last result in between that had another rule or status.
    between: ValuationFigures | None = None


class CaseChange(ChangeEntry, kw_only=True):
    """A case that had alerts in the period, in its state after the last of them."""

    case: dict[str, Any]
    # The ESG score just before the case's first alert in the period, and just after its last.
    esg_before: float | None
    esg_after: float | None


class Changes(Struct, kw_only=True):
    """The net changes of a period, by kind and then by size."""

    since: datetime
    until: datetime | None
    portfolio: str | None
    # The portfolio's own figures at both ends, if they changed.
    portfolio_before: dict[str, Any] | None = None
    portfolio_after: dict[str, Any] | None = None
    portfolio_why: str | None = None
    companies: list[Change] = []
    cases: list[CaseChange] = []
    # The number of smaller moves that are not listed.
    moves_omitted: int = 0
    # How many changes of each kind there are, listed or not, in the order of HEADINGS.
    totals: dict[str, int] = {}

    def listed(self, kind: str) -> list[Change | CaseChange]:
        entries: list[Change | CaseChange] = [*self.companies, *self.cases]
        return [one for one in entries if one.kind == kind]


def changes(
    store: Store,
    since: datetime,
    until: datetime | None = None,
    *,
    portfolio: str | None = None,
    parts: Mapping[str, slice] | None = None,
) -> Changes:
    """List the changes in a period. With `portfolio`, keep only the companies that it holds now.

    `parts` says which changes of a kind to list, and a kind that it leaves out is listed whole.
    Causes are looked up only for the listed changes, since that is most of the work.
    """
    store.require_current()
    period = Period(store, since, until)
    found = Changes(since=since, until=until, portfolio=portfolio)
    # Past signals do not change, so the rows that describe them may come from several commits.
    view, weights = Reader(store), {}
    valuations = period.signals("valuation", Valuation)
    alerts = period.signals("alert", dict[str, Any])
    causes = CauseFinder(view, chain(*period.signals("notice", Notice).values()))
    if portfolio is not None:
        weights = read(store, lambda rows: company_weights(rows, book_of(rows, portfolio).value))
        valuations = {company: one for company, one in valuations.items() if company in weights}
        alerts = {company: one for company, one in alerts.items() if company in weights}
        if own := period.signals("portfolio", dict[str, Any]).get(portfolio):
            figures = {k: v for k, v in own[-1].data.items() if k not in SignalData.model_fields}
            found.portfolio_before, found.portfolio_after = own[0].data["previous"], figures
            found.portfolio_why = sentence(causes.of_group(portfolio, weights, own))

    moved = [
        one for company, signals in valuations.items() for one in _net_changes(company, signals)
    ]
    moved.sort(key=lambda pair: _by_size(pair[0]))
    cases = sorted(_cases(view, alerts), key=lambda pair: _by_severity(pair[0]))
    counts = Counter(one.kind for one, _ in chain(moved, cases))
    found.totals = {kind: counts[kind] for kind in HEADINGS if kind in counts}
    moved, cases = _chosen(moved, parts or {}), _chosen(cases, parts or {})
    found.companies, found.cases = [one for one, _ in moved], [one for one, _ in cases]
    found.moves_omitted = counts["moved"] - len(found.listed("moved"))

    entries: list[ChangeEntry] = [*found.companies, *found.cases]
    names = view.names({one.company for one in entries})
    view.prefetch(PROFILES, names)
    view.prefetch(ELIGIBILITY, names)
    causes.fetch(event for _, steps in moved for step in steps for event in step.data.causes)
    causes.fetch(event for _, events in cases for event in events)
    for change, steps in moved:
        change.causes = causes.of(change.company, steps)
    for case, events in cases:
        case.causes = [causes.named(event) for event in reversed(events)]
    for one in entries:
        one.name, one.weight = names[one.company], weights.get(one.company)
        one.why = sentence(one.causes)
    return found


def _chosen(pairs: list[tuple[E, T]], parts: Mapping[str, slice]) -> list[tuple[E, T]]:
    """Select the requested slice of each kind of change, in the order of HEADINGS."""
    return [
        pair
        for kind in HEADINGS
        for pair in [pair for pair in pairs if pair[0].kind == kind][parts.get(kind, slice(None))]
    ]


def _cases(
    view: Reader, alerts: dict[str, list[SentSignal[dict[str, Any]]]]
) -> Iterator[tuple[CaseChange, list[EventId]]]:
    """Yield each case in the alerts, with the events that caused those alerts."""
    by_case = defaultdict(list)
    for signal in chain(*alerts.values()):
        by_case[signal.subject, signal.data["case_id"]].append(signal)
    view.prefetch(CASES, alerts)
    view.prefetch(CARRIED, alerts)
    for (company, case_id), signals in by_case.items():
        last, events = signals[-1].data, events_of(signals)
        states = cases_of(view, company).get(case_id, ())
        opened = min((state.stamp for state in states), key=lambda s: s.arrival, default=None)
        kind = "case_updated"
        if "retracted" in last["flags"] and not states:
            kind = "case_retracted"
        elif not opened or EventId(opened.source, opened.id) in events:
            kind = "new_case"
        change = CaseChange(
            kind=kind,
            company=company,
            time=signals[-1].time,
            flags=last["flags"],
            case={name: last.get(name) for name in _CASE_FIELDS},
            esg_before=signals[0].data["esg_before"],
            esg_after=last["esg_after"],
        )
        yield change, events


def _by_severity(one: CaseChange) -> tuple[bool, int, str]:
    """A sort key that puts the most severe case first, and good news last."""
    return bool(one.case["positive"]), -SEVERITY_RANK[one.case["severity"]], one.company


def _by_size(one: Change) -> tuple[float, float, str]:
    """A sort key that puts the largest move first: of the score, and then of the target."""
    old, new = one.before and one.before.adjusted_target_price, one.after.adjusted_target_price
    return -_move(one.before, one.after), -abs(new / old - 1) if old and new else 0, one.company


def _move(old: ValuationFigures | None, new: ValuationFigures) -> float:
    if old is None or old.esg is None or new.esg is None:
        return 0
    return round(abs(new.esg - old.esg), 1)


def _net_changes(company: str, signals: Valuations) -> Iterator[tuple[Change, Valuations]]:
    """Yield a company's changes between the start and the end of the period.

    Each change comes with the signals that made it, the most important first.
    """
    before, after, flags = signals[0].data.previous, signals[-1].data.result, signals[-1].data.flags

    def change(kind: str, steps: Valuations, **more: Any) -> tuple[Change, Valuations]:
        more |= {"time": steps[0].time, "flags": flags}
        return Change(kind=kind, company=company, before=before, after=after, **more), steps

    is_new = before is None or before.status in ("unscored", "removed")
    if is_new:
        statuses = [signal.data.status for signal in signals]
        if "scored" not in statuses:
            if kind := _new_status(before, after):
                yield change(kind, _steps(signals))
            return
        index = statuses.index("scored")
        if after.status == "scored":
            yield change("newly_scored", [signals[index]])
        before, signals = signals[index].data.result, signals[index + 1 :]
    assert before is not None
    between = [s.data.result for s in signals if s.data.rule != before.rule]
    if before.rule != after.rule:
        yield change(_new_status(before, after) or "crossed", _steps(signals), is_new=is_new)
    elif between:
        yield change("reverted", _steps(signals), is_new=is_new, between=between[-1])
    elif after.status == "excluded":
        yield change("exclusion_changed", signals[::-1])
    elif (before.esg, before.adjusted_target_price) != (after.esg, after.adjusted_target_price):
        yield change("moved", _steps(signals), is_new=is_new)


def _new_status(before: ValuationFigures | None, after: ValuationFigures) -> str | None:
    was = before and before.status
    if after.status == "excluded":
        return "excluded"
    if was == "excluded":
        return "score_lost" if after.status == "removed" else "readmitted"
    return "score_lost" if was == "scored" != after.status else None


def _steps(signals: Valuations) -> Valuations:
    """List the signals that changed a figure: rule changes first, then the largest moves."""
    steps = [signal for signal in reversed(signals) if signal.data.previous != signal.data.result]

    def importance(signal: SentSignal[Valuation]) -> tuple[bool, float]:
        old, new = signal.data.previous, signal.data
        return (True, -_move(old, new)) if old and old.rule == new.rule else (False, 0)

    return sorted(steps, key=importance) or signals[::-1]
