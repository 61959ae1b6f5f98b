"""A portfolio's tables and notes, in the words that the terminal, the console and the PDF share."""

from collections import defaultdict
from math import fsum

from worker.formulas.counting import counted
from worker.reports.desk.benchmark import FIGURES, Comparison
from worker.reports.desk.company import exclusion_words, inputs_words
from worker.reports.desk.portfolio import NO_EFFECT, HoldingLine, Portfolio
from worker.reports.text.words import (
    amount,
    basis_points,
    fixed,
    in_words,
    named,
    percent,
    signed,
    signed_percent,
    some,
)
from worker.reports.text.wrapping import TextTable


def effect_words(money: float | None, share: float | None) -> str | None:
    """The effect of ESG adjustments: in money if that is known, or else in percent."""
    if money is not None:
        return signed(money, 0)
    return None if share is None else signed_percent(share, 2)


def excluded_size(found: Portfolio) -> str:
    """Describe the weight and the value of the excluded holdings."""
    weight = percent(sum(one.weight for one in found.excluded), 2)
    worth = f", worth {amount(found.excluded_value, found.currency)}"
    return f"{weight} of the portfolio{worth if found.excluded_value else ''}"


def excluded(found: Portfolio) -> TextTable:
    rows = [
        [
            *_identity(one),
            exclusion_words(one.company, one.exclusions),
            inputs_words(one.valuation_inputs) if one.valuation_inputs else "",
        ]
        for one in found.excluded
    ]
    return TextTable(["Holding", "Weight", "Value", "Why", "Valuation inputs"], "wrrww", rows)


def holdings(found: Portfolio, most: int | None = None, *, targets: bool) -> TextTable:
    """Build a table of the first holdings and the total. `targets` adds both target prices."""
    prices = ["Target", "Adjusted"] * targets
    rows = [
        [
            *_identity(one),
            fixed(one.esg, 1) + ("" if one.model_esg is None else f" (model {one.model_esg})"),
            basis_points(one.adjustment_bps),
            *[fixed(one.target_price, 2), fixed(one.adjusted_target_price, 2)] * targets,
            effect_words(one.effect, one.price_effect) or in_words(one.no_effect or ""),
        ]
        for one in found.holdings[:most]
    ]
    effect = effect_words(found.effect, found.price_effect) or "unknown"
    total = ["Total", "100.00%", amount(found.value), "", "", *[""] * len(prices), effect]
    header = ["Holding", "Weight", "Value", "ESG", "Rule", *prices, "Effect"]
    return TextTable(header, "w".ljust(len(header), "r"), [*rows, total], [len(rows)])


def _identity(one: HoldingLine) -> list[str]:
    return [named(one.security, one.described), percent(one.weight, 2), amount(one.value)]


def without_effect(found: Portfolio) -> list[str]:
    """A sentence for each reason why some holdings have no money effect."""
    without = defaultdict(list)
    for one in found.holdings:
        if one.no_effect:
            without[one.no_effect].append(one.security)
    return [
        f"No money effect for {some(ids, 6)}: {NO_EFFECT[why]}." for why, ids in without.items()
    ]


def set_aside(found: Portfolio) -> TextTable:
    rows = [[a.name, a.kind, percent(a.weight, 2), amount(a.value)] for a in found.set_aside]
    return TextTable(["Line", "Kind", "Weight", "Value"], "wlrr", rows)


def gap(name: str, against: Comparison) -> TextTable:
    """Build a table of the portfolio's and the benchmark's mean scores, and their gap."""
    sides = (
        (name, against.portfolio_scores, against.coverage),
        (against.benchmark, against.benchmark_scores, against.benchmark_coverage),
    )
    rows = [
        [side, *(fixed(scores[figure], 3) for figure in FIGURES), percent(coverage, 1)]
        for side, scores, coverage in sides
    ]
    rows.append(["Gap", *(signed(against.gap[figure], 3) for figure in FIGURES), ""])
    return TextTable(["Portfolio", *map(str.upper, FIGURES), "Scored"], "wrrrrr", rows, [2])


def contributions(against: Comparison, most: int | None) -> TextTable:
    """Build a table of each company's part of the gap. The smallest parts are summed in one row."""
    shown = against.contributions[:most]
    groups = [(one.company, fixed(one.scores["esg"], 1), [one]) for one in shown]
    if others := against.contributions[len(shown) :]:
        groups.append((counted(len(others), "other"), "", others))
    rows = [
        [
            label,
            percent(fsum(one.weight for one in group), 2),
            percent(fsum(one.benchmark_weight for one in group), 2),
            score,
            *(signed(fsum(one.contribution[f] for one in group), 3) for f in FIGURES),
        ]
        for label, score, group in groups
    ]
    rows.append(["Gap", "", "", "", *(signed(against.gap[figure], 3) for figure in FIGURES)])
    header = ["Company", "Held", "Benchmark", "Score", *map(str.upper, FIGURES)]
    return TextTable(header, "wrrrrrrr", rows, [len(groups)])
