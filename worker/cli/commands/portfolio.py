"""Show a portfolio's holdings, with the money effect of each ESG adjustment."""

from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.portfolio_view import print_portfolio
from worker.cli.terminal import complain, print_json, print_table
from worker.reports.desk.portfolio import portfolio, portfolios
from worker.reports.desk.reading import read
from worker.reports.text.summaries import with_flags


def run(
    name: Annotated[str | None, typer.Argument(help="Default: list the portfolios.")] = None,
    benchmark: Annotated[
        str | None, typer.Option(metavar="OTHER", help="Explain the gap to this portfolio.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="List every contribution.")] = False,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    if name is not None:
        with open_store(universe) as store:
            found = read(store, portfolio, name, benchmark)
        print_json(found) if as_json else print_portfolio(found, full=full)
        return
    if benchmark is not None:
        raise typer.BadParameter("name the portfolio to compare with the benchmark")
    with open_store(universe) as store:
        listed = read(store, portfolios).items()
    if as_json:
        print_json(*({"portfolio": one, **data} for one, data in listed))
    elif not listed:
        complain("There is no portfolio. `esg template holdings` gives a table to publish.")
    else:
        rows = ((one, with_flags("portfolio", data)) for one, data in listed)
        print_table(("portfolio", "result"), rows)
