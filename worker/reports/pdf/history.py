"""A subject's history: the chart of its ESG score, and a company's latest changes."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from math import ceil, floor
from typing import Any, NamedTuple

from msgspec import convert

from messages.policy import ValuationPolicy
from worker.audit.history import history
from worker.engine.publishing import latest
from worker.reports.desk.causes import CauseFinder, sentence
from worker.reports.desk.period import SentSignal, Valuation
from worker.reports.desk.reading import Reader
from worker.reports.pdf.blocks import Block, Note, Paragraph, StepChart
from worker.reports.text.words import basis_points
from worker.store.store import Store

MOST_CHANGES = 5
# A long history is drawn in this many slices, each with its lowest, highest and last score.
_SLICES = 150


class Point(NamedTuple):
    """An ESG score, or None for no score, with the time at which it was published."""

    time: datetime
    esg: float | None


class ChangeLine(NamedTuple):
    """A change in a company's status, ESG score or adjustment, in words."""

    day: str
    result: str
    cause: str


class ScoreHistory(NamedTuple):
    """Each change of a subject's ESG score. For a company, also its latest changes with causes."""

    points: list[Point]
    changes: list[ChangeLine]


def read_history(store: Store, view: Reader, subject: str, stream: str) -> ScoreHistory:
    """Read a subject's history, up to the latest signal that `view` holds."""
    if not (last := view.get(latest(stream), subject)):
        return ScoreHistory([], [])
    signals = [one.signal for one in history(store, subject, [stream])]
    signals = [signal for signal in signals if signal["data"]["version"] <= last.version]
    changed = [next(same) for _, same in groupby(signals, key=_result)]
    points = [Point(datetime.fromisoformat(one["time"]), one["data"]["esg"]) for one in changed]
    if stream != "valuation":
        return ScoreHistory(points, [])
    # The notices about the market minimum show when another company moved this company's score.
    causes = CauseFinder.with_minimums(store, view.peer_groups([subject]) if changed[1:] else ())
    changes = []
    for signal in reversed(changed[-MOST_CHANGES:]):
        status, esg, bps = _result(signal)
        cause = "the first result"
        if signal is not changed[0]:
            cause = sentence(causes.of(subject, [convert(signal, SentSignal[Valuation])]))
        result = status if esg is None else f"{esg}, {basis_points(bps)}"
        changes.append(ChangeLine(signal["time"][:10], result, cause))
    return ScoreHistory(points, changes)


def _result(signal: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(signal["data"].get(name) for name in ("status", "esg", "adjustment_bps"))


def timeline(points: Sequence[Point], policy: ValuationPolicy | None = None) -> list[Block]:
    """Build the chart of scores by time of publication. A policy adds its two thresholds."""
    if not (scores := [point.esg for point in points if point.esg is not None]):
        return [Paragraph("It has never had a score.")]
    thresholds = [policy.high_risk_below, policy.low_risk_above] if policy else []
    first, now = points[0].time, max(datetime.now(UTC), points[-1].time)
    if now - first < timedelta(days=2):
        places = [number / len(points) for number in range(len(points))]
        labels = [(0.0, f"{first:%Y-%m-%d %H:%M}"), (1.0, "now")]
        notes = ["Each published score in turn, as the record is under two days long."]
    else:
        places = [(point.time - first) / (now - first) for point in points]
        labels = [(share, f"{first + share * (now - first):%Y-%m-%d}") for share in (0.0, 0.5, 1.0)]
        notes = ["The ESG score, by when it was published."]
    notes += ["Dashed lines are today's thresholds."] * bool(policy)
    notes += ["Grey is a time with no score."] * (len(scores) < len(points))
    low = max(floor(min(scores + thresholds) - 0.3), 0)
    high = min(ceil(max(scores + thresholds) + 0.3), 10)
    drawn = _thinned([(x, point.esg) for x, point in zip(places, points, strict=True)])
    return [StepChart(drawn, labels, low, high, thresholds), Note(" ".join(notes))]


def _thinned(points: list[tuple[float, float | None]]) -> list[tuple[float, float | None]]:
    kept = []
    for _, group in groupby(points, key=lambda point: int(point[0] * _SLICES)):
        inside = list(group)
        by_score = sorted(range(len(inside)), key=lambda number: inside[number][1] or 0)
        kept += [inside[number] for number in sorted({by_score[0], by_score[-1], len(inside) - 1})]
    return kept
