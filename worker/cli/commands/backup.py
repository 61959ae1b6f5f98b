"""Copy a universe, with its archive and consumer groups, to one file, while it runs."""

from pathlib import Path
from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, say
from worker.store.backup import back_up


def run(
    file: Annotated[Path, typer.Argument(help="The zip file to write.")],
    damaged: Annotated[
        bool,
        typer.Option("--damaged", help="Save what is left of a damaged record, as a new file."),
    ] = False,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        damage = back_up(store, file, damaged=damaged).damage
    size = file.stat().st_size
    if as_json:
        print_json({"universe": store.universe, "file": str(file), "bytes": size, "damage": damage})
    else:
        say(f"Wrote universe {store.universe} to {file} ({size:,} bytes).")
        for one in damage:
            say(f"Its record is incomplete: {one}.")
