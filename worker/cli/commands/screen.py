"""Select the best of each sector by ESG score, with exclusions applied."""

from pathlib import Path
from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import complain, print_json, print_table
from worker.reports.desk.reading import read
from worker.reports.desk.screen import (
    SMALLEST_SECTOR,
    TOP,
    Screened,
    outcome_words,
    screen,
    screen_tables,
    tally,
)
from worker.reports.export import files


def _share(text: str) -> float:
    """Read `25%` or `0.25`. A bare number above 1 can only be a percentage."""
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        raise typer.BadParameter(f"expected a share such as 25% or 0.25, got {text!r}") from None
    if number == 1 and "%" not in text:
        raise typer.BadParameter("1 could mean 1% or 100%: add the percent sign")
    return number / 100 if "%" in text or number > 1 else number


def run(
    top: Annotated[
        str, typer.Option(metavar="SHARE", help="The share of each sector to select.")
    ] = f"{TOP:.0%}",
    market: Annotated[str | None, typer.Option(help="List only this market.")] = None,
    sector: Annotated[str | None, typer.Option(help="List only this sector.")] = None,
    smallest_sector: Annotated[
        int, typer.Option(min=1, help="A smaller sector takes its market's cut-off.")
    ] = SMALLEST_SECTOR,
    listed_only: Annotated[
        bool, typer.Option("--listed", help="Rank listed companies alone.")
    ] = False,
    everyone: Annotated[bool, typer.Option("--all", help="Also list those not selected.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a .xlsx or .csv file.")
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    if output and output.suffix.lower() not in (".xlsx", ".csv"):
        raise typer.BadParameter("expected a name that ends in .xlsx or .csv")
    if output and as_json:
        raise typer.BadParameter("--json prints the rows, so it takes no file")
    share = _share(top)
    with open_store(universe) as store:
        found = read(
            store,
            screen,
            share,
            market=market,
            sector=sector,
            smallest_sector=smallest_sector,
            listed_only=listed_only,
        )
    listed = [one for one in found.companies if everyone or one.outcome == "selected"]
    if as_json:
        print_json(*listed)
        return
    if output:
        files.save(screen_tables(listed, found.rules, output.suffix.lower()), output)
        complain(f"Wrote {output}. Rows: {len(listed):,}.")
    elif listed:
        header = ("sector", "rank", "company", "name", "ESG", "note")
        print_table(header, map(_row, listed), right=("rank", "ESG"))
    complain(tally(found.companies), *(f"  {rule}" for rule in found.rules))


def _row(one: Screened) -> tuple[object, ...]:
    outcome = "" if one.outcome == "selected" else outcome_words(one.outcome)
    note = "; ".join(filter(None, (outcome, one.note)))
    rank = one.rank and f"{one.rank}/{one.ranked}"
    return f"{one.market or '-'}/{one.sector or '-'}", rank, one.company, one.name, one.esg, note
