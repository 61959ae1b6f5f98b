"""Credit each figure behind a company's results to its origin."""

from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, print_table
from worker.reports.desk.origins import Credit, origins
from worker.reports.text.derivations import event_words, figure


def run(
    company: Annotated[str, typer.Argument(help="A company's id.")],
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        credits = origins(store, company)
    if as_json:
        for credit in credits:
            print_json(credit)
    else:
        print_table(("figure", "value", "origin"), map(_row, credits))


def _row(credit: Credit) -> tuple[str, str, str]:
    event = f"  [{event_words(credit.event)}]" if credit.event else ""
    return credit.figure.replace(".", " "), figure(credit.value), credit.words + event
