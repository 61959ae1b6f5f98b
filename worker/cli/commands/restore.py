"""Load a backup, under its own universe's name, into a server that does not hold it."""

from pathlib import Path
from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json
from worker.cli.terminal import print_json, say
from worker.formulas.moments import to_text
from worker.store.arrivals import arrival_of
from worker.store.restore import read_manifest, restore
from worker.store.store import START, Store, arrival


def run(
    file: Annotated[Path, typer.Argument(help="A file from `esg backup`.")], as_json: Json = False
) -> None:
    with open_store(read_manifest(file).universe) as store:
        damage = restore(store, file)
        cursor, version = store.position().cursor, store.version()
        newest = store.newest_id(store.streams.events)
        until = None if newest == START else to_text(_newest_arrival(store, newest))
    if as_json:
        print_json(
            {"universe": store.universe, "cursor": cursor, "events_until": until, "damage": damage}
        )
    else:
        events = f"Its newest event arrived at {until}" if until else "It has no events"
        say(f"Restored universe {store.universe}. {events}.")
        for one in damage:
            say(f"Its record is incomplete: {one}.")
        if version.outdated:
            say(f"It {version.advice}.")


def _newest_arrival(store: Store, newest: str) -> int:
    """Return when the newest event arrived. If its id is not a time, use the cursor's event."""
    arrived = arrival_of(store, newest)
    return arrived if arrived == arrival(newest) else arrival_of(store, store.position().cursor)
