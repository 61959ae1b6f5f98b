"""Prints a portfolio, for `esg portfolio` and `esg show`."""

from collections import defaultdict
from math import fsum

from worker.cli.terminal import print_legend, print_table, say
from worker.formulas.rounding import half_up
from worker.reports.desk.benchmark import FIGURES, Comparison, Contribution
from worker.reports.desk.portfolio import NO_EFFECT, Holding, Portfolio
from worker.reports.text.desk_words import amount, exclusion_words, inputs_words, signed
from worker.reports.text.flags import in_words
from worker.reports.text.summaries import basis_points, percent

_MOST_CONTRIBUTIONS = 15
_MOST_NAMED = 8


def print_portfolio(found: Portfolio, *, full: bool = False) -> None:
    signal = found.signal
    worth = "" if found.value is None else f", worth {amount(found.value, found.currency)}"
    say(f"Portfolio {found.portfolio} as of {found.holdings_as_of[:10]}{worth}")
    if signal["esg"] is None:
        say("No holding is scored.")
    else:
        means = "  ".join(f"{name.upper()} {signal[name]:.2f}" for name in ("esg", "e", "s", "g"))
        say(f"{means}  over the {percent(signal['coverage'], 1)} that is scored")
    _print_excluded(found)
    _print_holdings(found)
    if found.set_aside:
        _print_set_aside(found)
    if found.benchmark:
        _print_comparison(found.portfolio, found.benchmark, full=full)
    print_legend(signal["flags"])


def _print_excluded(found: Portfolio) -> None:
    if not (excluded := [one for one in found.holdings if one.status == "excluded"]):
        return
    say()
    total = _size(fsum(one.weight for one in excluded), found.excluded_value, found.currency)
    say(f"Held but excluded: {total}")
    for one in excluded:
        size = _size(one.weight, one.value, found.currency)
        say(f"  {one.security}  {one.name + '  ' if one.name else ''}{size}")
        say(f"    {exclusion_words(one.company, one.exclusions)}")
        if one.valuation_inputs:
            say(f"    valuation inputs: {inputs_words(one.valuation_inputs)}")


def _size(weight: float, value: float | None, currency: str | None) -> str:
    return percent(weight, 2) + ("" if value is None else f", {amount(value, currency)}")


def _print_holdings(found: Portfolio) -> None:
    say()
    total = _effect(found.effect, found.price_effect) or "-"
    print_table(
        ("holding", "name", "weight", "value", "ESG", "rule", "effect"),
        [
            *map(_row, found.holdings),
            ("total", "", "100.00%", amount(found.value), "", "", total),
        ],
        right=("weight", "value", "ESG", "effect"),
    )
    say()
    if found.price_effect is None:
        say("No holding has an ESG adjustment that can be valued.")
    else:
        money = f"{signed(found.effect, 0)} {found.currency or ''}" if found.effect else ""
        share = f"{signed(found.price_effect * 100, 2)}% of the portfolio"
        say(
            f"Effect of the ESG adjustments: {', '.join(filter(None, (money.strip(), share)))}. "
            f"It covers {percent(found.weight_with_effect, 1)} of the weight."
        )
    without = defaultdict(list)
    for one in found.holdings:
        if one.no_effect:
            without[one.no_effect].append(one.security)
    for reason, names in without.items():
        more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
        say(f"  No money effect for {', '.join(names[:_MOST_NAMED])}{more}: {NO_EFFECT[reason]}.")
    if overridden := [one.security for one in found.holdings if "overridden" in one.flags]:
        say(f"  An override stands in for the model's score of {', '.join(overridden)}.")


def _row(one: Holding) -> tuple[object, ...]:
    rule = None if one.adjustment_bps is None else basis_points(one.adjustment_bps)
    effect = _effect(one.effect, one.price_effect) or in_words(one.no_effect or "")
    name = one.name or (one.company if one.company != one.security else None)
    return one.security, name, percent(one.weight, 2), amount(one.value), one.esg, rule, effect


def _effect(money: float | None, share: float | None) -> str | None:
    if money is not None:
        return signed(money, 0)
    return None if share is None else f"{signed(share * 100, 2)}%"


def _print_set_aside(found: Portfolio) -> None:
    say()
    say("Set aside, and in none of these figures")
    rows = (
        (
            line.name,
            line.kind,
            None if line.weight is None else percent(line.weight, 2),
            amount(line.value),
        )
        for line in found.set_aside
    )
    print_table(("line", "kind", "weight", "value"), rows, "  ", right=("weight", "value"))


def _print_comparison(name: str, against: Comparison, *, full: bool) -> None:
    headings = [figure.upper() for figure in FIGURES]
    sides = (
        (name, against.portfolio_scores, against.coverage),
        (against.benchmark, against.benchmark_scores, against.benchmark_coverage),
    )
    means = [
        (side, *(f"{half_up(scores[f], 3):.3f}" for f in FIGURES), percent(coverage, 1))
        for side, scores, coverage in sides
    ]
    gap = [signed(against.gap[figure], 3) for figure in FIGURES]
    say()
    say(f"Against {against.benchmark}")
    header = ("portfolio", *headings, "scored")
    print_table(header, [*means, ("gap", *gap, "")], "  ", right=header[1:])

    shown = against.contributions[: None if full else _MOST_CONTRIBUTIONS]
    groups: list[tuple[str, object, list[Contribution]]] = [
        (one.company, one.scores["esg"], [one]) for one in shown
    ]
    if others := against.contributions[len(shown) :]:
        groups.append((f"{len(others):,} others", "", others))
    rows = [
        (
            label,
            percent(fsum(one.weight for one in group), 2),
            percent(fsum(one.benchmark_weight for one in group), 2),
            score,
            *(signed(fsum(one.contribution[f] for one in group), 3) for f in FIGURES),
        )
        for label, score, group in groups
    ]
    say()
    say("Contributions to the gap, with weights among the scored holdings")
    header = ("company", "held", "benchmark", "score", *headings)
    print_table(header, [*rows, ("gap", "", "", "", *gap)], "  ", right=header[1:])
