"""Lays out the console's bar charts. A chart is a table, so it fits a phone and can be read out."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from worker.formulas.rounding import half_up
from worker.reports.desk.benchmark import Comparison
from worker.reports.desk.portfolio import Holding, Portfolio
from worker.reports.desk.waterfall import Bar
from worker.reports.text.desk_words import signed
from worker.reports.text.summaries import RISKS, percent

_MOST_BARS = 10
# A bar of no length still shows where it stands.
_THINNEST = 0.4
# By a holding's risk, or else its status: its label and its colour.
_GROUPS = {
    "low": (f"{RISKS['low'].capitalize()} risk", "up"),
    "acceptable": (f"{RISKS['acceptable'].capitalize()} risk", "level"),
    "moderate_high": (f"{RISKS['moderate_high'].capitalize()} risk", "third"),
    "excluded": ("Excluded", "down"),
    None: ("No score", "none"),
}


class Row(NamedTuple):
    """One bar with its label and its figure. `colour` is a class in the style sheet."""

    label: str
    start: float
    end: float
    colour: str
    figure: str


def placed(rows: Sequence[Row]) -> list[tuple[Row, float, float]]:
    """Each row with its bar's left edge and width, in percent of the chart's width."""
    ends = [0.0, *(end for row in rows for end in (row.start, row.end))]
    low, scale = min(ends), (100 - _THINNEST) / (max(ends) - min(ends) or 1)
    return [
        (
            row,
            round((min(row.start, row.end) - low) * scale, 2),
            round(max(abs(row.end - row.start) * scale, _THINNEST), 2),
        )
        for row in rows
    ]


def waterfall(bars: Iterable[Bar]) -> list[Row]:
    return [
        Row(bar.label, 0, bar.end, "level total", f"{half_up(bar.end, 2):,.2f}")
        if bar.is_level
        else _step(bar.label, bar.start, bar.end, signed(bar.end - bar.start, 2))
        for bar in bars
    ]


def weight_by_rule(holdings: Iterable[Holding]) -> list[Row]:
    weights: dict[str | None, float] = dict.fromkeys(_GROUPS, 0.0)
    for one in holdings:
        weights["excluded" if one.status == "excluded" else one.risk] += one.weight
    return [
        Row(label, 0, weights[group], colour, percent(weights[group], 1))
        for group, (label, colour) in _GROUPS.items()
    ]


def largest_effects(found: Portfolio) -> list[Row]:
    """The holdings that the ESG adjustment moves most: in money, or else in percent of the book."""
    if found.effect is not None:
        effects = {one.security: one.effect or 0 for one in found.holdings}
        return [_step(name, 0, size, signed(size, 0)) for name, size in _largest(effects)]
    effects = {one.security: 100 * one.weight * (one.price_effect or 0) for one in found.holdings}
    return [_step(name, 0, size, f"{signed(size, 2)}%") for name, size in _largest(effects)]


def gap(against: Comparison) -> list[Row]:
    parts = {one.company: one.contribution["esg"] for one in against.contributions}
    return [_step(name, 0, size, signed(size, 3)) for name, size in _largest(parts)]


def _largest(sizes: dict[str, float]) -> list[tuple[str, float]]:
    """The largest sizes of either sign, and then the sum of the others."""
    ranked = sorted(((name, s) for name, s in sizes.items() if s), key=lambda pair: -abs(pair[1]))
    shown, rest = sorted(ranked[:_MOST_BARS], key=lambda pair: -pair[1]), ranked[_MOST_BARS:]
    return shown + [(f"{len(rest):,} more", sum(size for _, size in rest))] * bool(rest)


def _step(label: str, start: float, end: float, figure: str) -> Row:
    return Row(label, start, end, {"+": "up", "-": "down"}.get(figure[0], "none"), figure)
