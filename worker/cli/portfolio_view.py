"""Prints a portfolio, for `esg portfolio` and `esg show`."""

from worker.cli.terminal import print_legend, print_table, say
from worker.reports.desk import portfolio_tables as tables
from worker.reports.desk.portfolio import Portfolio
from worker.reports.text.summaries import means
from worker.reports.text.words import amount, percent, signed, signed_percent
from worker.reports.text.wrapping import TextTable

_MOST_CONTRIBUTIONS = 15


def print_portfolio(found: Portfolio, *, full: bool = False) -> None:
    signal = found.signal
    worth = "" if found.value is None else f", worth {amount(found.value, found.currency)}"
    say(f"Portfolio {found.portfolio} as of {found.holdings_as_of[:10]}{worth}")
    if signal["esg"] is None:
        say("No holding is scored.")
    else:
        say(f"{means(signal)}  over the {percent(signal['coverage'], 1)} that is scored")
    _section(f"Held but excluded: {tables.excluded_size(found)}", tables.excluded(found))
    _section("Holdings", tables.holdings(found, targets=False))
    say("")
    if found.price_effect is None:
        say("No holding has an ESG adjustment that can be valued.")
    else:
        money = f"{signed(found.effect, 0)} {found.currency or ''}".strip() if found.effect else ""
        say(
            f"Effect of the ESG adjustments: {money and f'{money}, '}"
            f"{signed_percent(found.price_effect, 2)} of the portfolio. "
            f"It covers {percent(found.weight_with_effect, 1)} of the weight."
        )
    for note in tables.without_effect(found):
        say(f"  {note}")
    _section("Set aside, and in none of these figures", tables.set_aside(found))
    if against := found.benchmark:
        _section(f"Against {against.benchmark}", tables.gap(found.portfolio, against))
        parts = tables.contributions(against, None if full else _MOST_CONTRIBUTIONS)
        _section("Contributions to the gap, with weights among the scored holdings", parts)
    print_legend(signal["flags"])


def _section(title: str, table: TextTable) -> None:
    if table.rows:
        say("", title)
        right = [name for name, kind in zip(table.header, table.layout, strict=True) if kind == "r"]
        print_table(table.header, table.rows, "  ", right)
