"""Finds values that look like slips. Each threshold is a field of `FeedSettings`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

from msgspec import Struct, structs

from messages.fields import VENDOR_SCALES
from messages.gpf import CreditAssessment
from messages.portfolio import PortfolioHoldings
from worker.deliveries.impact import Impact, NetSignals
from worker.deliveries.places import Place
from worker.deliveries.stated import Comparer, Pair
from worker.engine.facts import Incoming, Stamp
from worker.engine.history import SEEN
from worker.engine.intake import Accepted, Entry, accept
from worker.engine.state import State
from worker.feeds.scratch import batched
from worker.feeds.settings import FeedSettings
from worker.formulas.counting import counted
from worker.methodologies.gpf.rules.peers import Minimum
from worker.methodologies.gpf.rules.scores import SCORES
from worker.methodologies.portfolios.rules.books import Book

_VENDOR_SCORE = "esg.vendor.score"
# By event type and field: the top of a score's scale, or None for an amount with no scale.
_WATCHED: dict[str, Mapping[str, float | None]] = {
    _VENDOR_SCORE: dict.fromkeys(("e", "s", "g", "esg", "esgc"), 10),
    "esg.cg.rating": {"stars": 5, "score": 10},
    "esg.governance.analysis": {"score": 10},
    "esg.credit.assessment": dict.fromkeys(CreditAssessment.model_fields, 10),
    "esg.equity.valuation": dict.fromkeys(("wacc", "target_price", "shares")),
    "esg.bond.updated": {"spread_bps": None},
    "esg.company.updated": {"market_cap_usd": None},
    PortfolioHoldings.event_type: {},
}
# Near zero, a score can be multiplied many times over by an ordinary change.
_LEAST_POINTS = 1.0
# With very few scored companies, any one company is a large share of them.
_LEAST_COMPANIES = 5
_LAST_ARRIVAL = 2**62


class Slip(Struct, frozen=True):
    """Something in a file that a person should look at before it is sent."""

    kind: Literal["far_from_last", "new_minimum", "share_of_book", "shrunk_portfolio"]
    # None if the slip is about the whole file.
    row: Place | None
    why: str

    def __str__(self) -> str:
        return f"{self.row}: {self.why}" if self.row else self.why


def in_values(
    state: State, entries: Sequence[Entry], places: Sequence[Place], limits: FeedSettings
) -> Iterator[Slip]:
    """Find values far from the stored ones, and shrunken portfolios, before any event applies."""
    comparer = Comparer(state)
    checked = (item for item in map(accept, entries) if isinstance(item, Accepted))
    for chunk in batched((item for item in checked if item.event.type in _WATCHED), 2000):
        repeats = state.rows(SEEN, [item.identity for item in chunk])
        state.expect({item.subject for item in chunk})
        for item in chunk:
            event, place = item.event, places[int(item.entry.position)]
            stamp = Stamp(item.time, _LAST_ARRIVAL, event.source, event.id, item.priority)
            incoming = Incoming(item.subject, event.data, stamp, bool(event.time))
            for pair in () if item.identity in repeats else comparer.pairs(incoming):
                if not (pair.stored and stamp.beats(pair.stored.stamp)):
                    continue
                if event.type != PortfolioHoldings.event_type:
                    yield from (Slip("far_from_last", place, w) for w in _far(item, pair, limits))
                elif why := _shrunk(pair.stored.value, pair.stated.value, limits):
                    yield Slip("shrunk_portfolio", place, f"{item.subject} would go from {why}")


def _far(item: Accepted, pair: Pair, limits: FeedSettings) -> Iterator[str]:
    assert pair.stored
    old, new = _numbers(pair.field, pair.stored.value), _numbers(pair.field, pair.stated.value)
    for field, top in _WATCHED[item.event.type].items():
        if field not in old or field not in new:
            continue
        low, high = sorted((old[field], new[field]))
        name, factor = field, high / low if low > 0 else 1
        if top is None:
            is_far = factor > limits.slip_amount_factor
        else:
            if vendor := getattr(item.event.data, "vendor", None):
                name, top = f"{vendor} {field.upper()}", max(VENDOR_SCALES[vendor])
            points = round((high - low) * 10 / top, 6)
            is_far = points > limits.slip_points or (
                factor > limits.slip_score_factor and points >= _LEAST_POINTS
            )
        if is_far:
            yield f"{item.subject}'s {name} would go from {old[field]:,.10g} to {new[field]:,.10g}"


def _numbers(field: str, value: Any) -> dict[str, float]:
    fields = structs.asdict(value) if isinstance(value, Struct) else {field or "score": value}
    return {name: one for name, one in fields.items() if type(one) in (int, float)}


def _shrunk(old: Book, new: Book, limits: FeedSettings) -> str | None:
    share, why = limits.slip_holdings_share, "as holdings replace the whole portfolio"
    if len(new.positions) < len(old.positions) * share:
        return f"{counted(len(old.positions), 'holding')} to {len(new.positions):,}, {why}"
    if old.total and new.total and old.currency == new.currency and new.total < old.total * share:
        return f"a value of {old.total:,.0f} to {new.total:,.0f}, {why}"
    return None


def in_minimums(impact: Impact, before: Mapping[str, Minimum], limits: FeedSettings) -> list[Slip]:
    """Find minimums that fall far. A group's first companies set its minimum, which is no slip."""
    return [
        Slip(
            "new_minimum",
            move.row,
            f"the lowest {move.pillar.upper()} in {move.group} would fall from {move.before:.4g} "
            f"to {move.after:.4g}, which rescales every company there",
        )
        for move in impact.minimums
        if move.set_by
        and move.group in before
        and not before[move.group].flags
        and round(move.before - move.after, 6) >= limits.slip_minimum_points
    ]


def in_book(state: State, changes: NetSignals, limits: FeedSettings) -> Iterable[Slip]:
    """Find a large move in a large share of the companies that had a score."""
    moved = gained = 0
    for old, new in changes.scores.values():
        before = old.esg if old else None
        gained += (new.esg is not None) - (before is not None)
        if before is not None:
            moved += new.esg is None or round(abs(new.esg - before), 6) >= limits.slip_book_points
    if moved < _LEAST_COMPANIES:
        return []
    book = sum(score.summary.esg is not None for score in state.all(SCORES).values()) - gained
    points = limits.slip_book_points
    why = (
        f"{moved:,} of {book:,} scored companies would move by {points:g} "
        f"{'point' if points == 1 else 'points'} or more, or lose their score"
    )
    return [Slip("share_of_book", None, why)] if moved > book * limits.slip_book_share else []
