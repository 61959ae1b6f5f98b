"""What changed over a period: rules crossed, exclusions, cases and the largest moves."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, NamedTuple, get_args

from msgspec import Struct

from messages.fields import SignalData
from messages.portfolio import PortfolioHoldings
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.portfolios.rules.holdings import EXPOSURES
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY
from worker.reports.desk.cases import CaseChange, case_changes
from worker.reports.desk.causes import Cause, Causes, sentence
from worker.reports.desk.period import EventId, Notice, Period, Result, Sent, Valuation
from worker.reports.desk.portfolio import book_of
from worker.reports.desk.reading import Reader, read
from worker.store.store import Store

MOVES = 10

Kind = Literal[
    "excluded", "crossed", "readmitted", "score_lost", "exclusion_changed", "reverted", "moved",
    "newly_scored",
]  # fmt: skip

Signals = list[Sent[Valuation]]


class Change(Struct, frozen=True, kw_only=True):
    """A company's result at the start of the period, and at its end."""

    kind: Kind
    company: str
    name: str | None
    # Its weight in the chosen portfolio.
    weight: float | None
    before: Result | None
    after: Result
    # It had no result at the start, so `before` is its first one in the period.
    is_new: bool
    # For `reverted`: the last result in between that had another rule or status.
    between: Result | None
    # The time of the signal that made the change.
    time: str
    why: str
    causes: list[Cause]
    flags: list[str]


class Changes(Struct, frozen=True, kw_only=True):
    """The net changes of a period, by kind and then by size."""

    since: datetime
    until: datetime | None
    portfolio: str | None
    # The portfolio's own figures at both ends, if they changed.
    portfolio_before: dict[str, Any] | None
    portfolio_after: dict[str, Any] | None
    portfolio_why: str | None
    companies: list[Change]
    cases: list[CaseChange]
    # The smaller moves that are not listed.
    moves_omitted: int


class _Found(NamedTuple):
    """A change whose causes have not been looked up yet."""

    kind: Kind
    company: str
    before: Result | None
    last: Sent[Valuation]
    # The signals that made the change, with the one that matters most first.
    steps: Signals
    is_new: bool = False
    between: Result | None = None

    @property
    def order(self) -> tuple[int, float, float, str]:
        old, new = self.before or self.last.data, self.last.data
        prices = old.adjusted_target_price, new.adjusted_target_price
        price = abs(prices[1] / prices[0] - 1) if prices[0] and prices[1] else 0
        return get_args(Kind).index(self.kind), -_move(old, new), -price, self.company


def changes(
    store: Store,
    since: datetime,
    until: datetime | None = None,
    *,
    portfolio: str | None = None,
    moves: int | None = MOVES,
) -> Changes:
    """Report a period. `portfolio` keeps the companies that it holds now, and `moves` limits
    the moves that cross no rule.
    """
    store.require_current()
    period = Period.of(store, since, until)
    weights = None if portfolio is None else read(store, lambda view: _weights(view, portfolio))
    valuations = period.signals(store, "valuation", Valuation)
    alerts = period.signals(store, "alert", dict[str, Any])
    notices = period.signals(store, "notice", Notice)
    own = period.signals(store, "portfolio", dict[str, Any]).get(portfolio) if portfolio else None
    if weights is not None:
        valuations = {company: one for company, one in valuations.items() if company in weights}
        alerts = {company: one for company, one in alerts.items() if company in weights}
    found = [one for company, signals in valuations.items() for one in _net(company, signals)]
    found.sort(key=lambda one: one.order)
    omitted = set() if moves is None else {*[f.company for f in found if f.kind == "moved"][moves:]}
    found = [one for one in found if one.kind != "moved" or one.company not in omitted]

    # The signals are fixed by now, so the rows that describe them need not be of one commit.
    view, held = Reader(store), weights or {}
    causes = Causes(view, (notice for group in notices.values() for notice in group))
    causes.fetch({event for one in found for step in one.steps for event in step.data.causes})
    names = view.names({one.company for one in found} | alerts.keys())
    view.prefetch(PROFILES, names)
    view.prefetch(ELIGIBILITY, names)
    return Changes(
        since=since,
        until=until,
        portfolio=portfolio,
        portfolio_before=own[0].data["previous"] if own else None,
        portfolio_after=_figures(own[-1].data) if own else None,
        portfolio_why=_portfolio_why(own, causes) if own else None,
        companies=[_change(one, causes, names, held) for one in found],
        cases=case_changes(view, alerts, causes, names, held),
        moves_omitted=len(omitted),
    )


def _portfolio_why(signals: list[Sent[dict[str, Any]]], causes: Causes) -> str:
    """What moved a portfolio. New holdings come first, since no company's entry shows them."""
    events = [EventId(**event) for signal in signals[::-1] for event in signal.data["causes"]]
    causes.fetch(events)
    named = map(causes.named, events)
    return sentence(sorted(named, key=lambda cause: cause.type != PortfolioHoldings.event_type))


def _figures(data: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in data.items() if name not in SignalData.model_fields}


def _weights(view: Reader, portfolio: str) -> dict[str, float]:
    """The weight of each company behind a holding, and of any that has merged into one."""
    positions = book_of(view, portfolio).value.positions
    sizes: Counter[str] = Counter()
    for security, exposure in view.rows(EXPOSURES, positions).items():
        for company in {exposure.company or security, *exposure.through}:
            sizes[company] += positions[security].size
    total = sum(position.size for position in positions.values())
    return {company: size / total for company, size in sizes.items()}


def _rule(result: Result | None) -> tuple[object, ...] | None:
    return (result.status, result.risk, result.adjustment_bps) if result else None


def _move(old: Result | None, new: Result) -> float:
    if old is None or old.esg is None or new.esg is None:
        return 0
    return round(abs(new.esg - old.esg), 1)


def _net(company: str, signals: Signals) -> Iterator[_Found]:
    """Compare the two ends of the period. Each signal repeats the figures that it replaced."""
    before, last = signals[0].data.previous, signals[-1]
    is_new = before is None or before.status in ("unscored", "removed")
    if is_new:
        statuses = [signal.data.status for signal in signals]
        if "scored" not in statuses:
            if (kind := _new_status(before, last.data)) is not None:
                yield _Found(kind, company, before, last, _steps(signals))
            return
        index = statuses.index("scored")
        if last.data.status == "scored":
            yield _Found("newly_scored", company, before, last, [signals[index]])
        before, signals = signals[index].data.result, signals[index + 1 :]
    assert before is not None
    after, steps = last.data.result, _steps(signals)
    detours = [s.data.result for s in signals if _rule(s.data) != _rule(before)]
    if _rule(before) != _rule(after):
        kind = _new_status(before, after) or "crossed"
        yield _Found(kind, company, before, last, steps, is_new)
    elif detours:
        yield _Found("reverted", company, before, last, steps, is_new, detours[-1])
    elif after.status == "excluded":
        yield _Found("exclusion_changed", company, before, last, signals[::-1])
    elif (before.esg, before.adjusted_target_price) != (after.esg, after.adjusted_target_price):
        yield _Found("moved", company, before, last, steps, is_new)


def _new_status(before: Result | None, after: Result) -> Kind | None:
    was = before and before.status
    if after.status == "excluded":
        return "excluded"
    if was == "excluded":
        return "score_lost" if after.status == "removed" else "readmitted"
    return "score_lost" if was == "scored" != after.status else None


def _steps(signals: Signals) -> Signals:
    """The signals that changed a figure: those that changed the rule, then the largest moves."""
    steps = [signal for signal in reversed(signals) if signal.data.previous != signal.data.result]

    def importance(signal: Sent[Valuation]) -> tuple[bool, float]:
        old, new = signal.data.previous, signal.data
        return (False, 0) if _rule(old) != _rule(new) else (True, -_move(old, new))

    return sorted(steps, key=importance) or signals[::-1]


def _change(
    one: _Found, causes: Causes, names: dict[str, str | None], weights: dict[str, float]
) -> Change:
    behind = causes.of(one.company, one.steps)
    return Change(
        kind=one.kind,
        company=one.company,
        name=names[one.company],
        weight=weights.get(one.company),
        before=one.before,
        after=one.last.data.result,
        is_new=one.is_new,
        between=one.between,
        time=one.steps[0].time,
        why=sentence(behind),
        causes=behind,
        flags=one.last.data.flags,
    )
