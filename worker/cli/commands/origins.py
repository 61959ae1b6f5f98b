"""Credit each figure behind a company's results to its origin."""

from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, print_table
from worker.reports.desk.origins import Attribution, origins
from worker.reports.desk.reading import read
from worker.reports.text.derivations import event_words


def run(
    company: Annotated[str, typer.Argument(help="A company's id.")],
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        found = read(store, origins, company)
    if as_json:
        print_json(*found)
    else:
        print_table(("figure", "value", "origin"), map(_row, found))


def _row(one: Attribution) -> tuple[str, str, str]:
    event = f"  [{event_words(one.event)}]" if one.event else ""
    return one.label, one.value_words(), one.words + event
