"""Load a backup, under its own universe's name, into a server that does not hold it."""

from pathlib import Path
from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json
from worker.cli.terminal import print_json, say
from worker.formulas.moments import to_text
from worker.store.restore import read_manifest, restore
from worker.store.store import START, arrival


def run(
    file: Annotated[Path, typer.Argument(help="A file from `esg backup`.")], as_json: Json = False
) -> None:
    with open_store(read_manifest(file).universe) as store:
        restore(store, file)
        cursor, version = store.position().cursor, store.version()
        newest = store.newest_id(store.streams.events)
    until = None if newest == START else to_text(arrival(newest))
    if as_json:
        print_json({"universe": store.universe, "cursor": cursor, "events_until": until})
    else:
        say(f"Restored universe {store.universe}. Its newest event arrived at {until}.")
        if version.outdated:
            say(f"It {version.advice}.")
