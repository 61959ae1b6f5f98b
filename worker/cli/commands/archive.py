"""Move old events and acknowledged signals to the archive now, as workers do daily."""

from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, say
from worker.reports.text.words import by_name
from worker.settings import Settings
from worker.store.retention import retain


def run(
    older_than: Annotated[
        float | None,
        typer.Option(min=0, max=36_500, metavar="DAYS", help="Default: ESG_RETAIN_DAYS, or 30."),
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        folder = store.archive.folder
        moved = retain(store, Settings.load().retain_days if older_than is None else older_than)
    if as_json:
        print_json({"universe": store.universe, "archived": moved})
    else:
        say(f"Moved to {folder}: {by_name(moved) or 'nothing'}.")
