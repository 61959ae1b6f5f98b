"""`esg archive`, `esg backup` and `esg restore`."""

from pathlib import Path
from typing import Annotated

import typer

from worker.cli.options import Json, Universe, open_store
from worker.cli.terminal import print_json, say


def archive(
    older_than: Annotated[
        float | None,
        typer.Option(min=0, max=36_500, metavar="DAYS", help="Default: ESG_RETAIN_DAYS, or 30."),
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Move old events and acknowledged signals to the archive now, as beat does daily."""
    from worker.settings import load_settings
    from worker.store.retention import retain

    with open_store(universe) as store:
        folder = store.archive.folder
        moved = retain(store, load_settings().retain_days if older_than is None else older_than)
    if as_json:
        print_json({"universe": store.universe, "archived": moved})
    else:
        counts = ", ".join(f"{name} {count:,}" for name, count in moved.items())
        say(f"Moved to {folder}: {counts or 'nothing'}.")


def backup(
    file: Annotated[Path, typer.Argument(help="The zip file to write.")],
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Copy a universe, with its archive and consumer groups, to one file, while it runs."""
    from worker.store.backup import back_up

    with open_store(universe) as store:
        back_up(store, file)
    if as_json:
        print_json({"universe": store.universe, "file": str(file), "bytes": file.stat().st_size})
    else:
        say(f"Wrote universe {store.universe} to {file} ({file.stat().st_size:,} bytes).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `esg backup`.")], as_json: Json = False
) -> None:
    """Load a backup, under its own universe's name, into a server that does not hold it."""
    from worker.formulas.moments import to_text
    from worker.store.restore import read_manifest, restore
    from worker.store.store import arrival

    with open_store(read_manifest(file).universe) as store:
        restore(store, file)
        cursor = store.position().cursor
        newest = store.client.xrevrange(store.streams.events, count=1)
    until = to_text(arrival(newest[0][0].decode())) if newest else None
    if as_json:
        print_json({"universe": store.universe, "cursor": cursor, "events_until": until})
    else:
        say(f"Restored universe {store.universe}. Its newest event arrived at {until}.")


COMMANDS = (archive, backup, restore)
