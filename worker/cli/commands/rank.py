"""Rank bonds of like rating, maturity and spread: by credit score, then by ESG score.

A green bond's scores are shown beside it, and do not change the order.
"""

from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import complain, print_json, print_table
from worker.reports.desk.bonds import ranking
from worker.reports.desk.reading import read


def run(
    bonds: Annotated[
        list[str] | None, typer.Argument(help="Show only the sets that hold these bonds.")
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        found = read(store, ranking, bonds or ())
    if as_json:
        print_json(*found.rows)
    elif found.rows:
        columns = list(dict.fromkeys(column for row in found.rows for column in row))
        print_table(columns, ([row.get(column) for column in columns] for row in found.rows))
    else:
        complain("There is no bond to rank.")
    for bond, reason in found.left_out.items():
        complain(f"{bond} is not ranked: {reason}")
