"""Exit with 1 if an event has waited too long, the record has a gap, or the server is away."""

from typing import Annotated

import typer

from worker.cli.connection import served_stores
from worker.cli.options import Json, MaxAge, Universe
from worker.cli.terminal import print_json, say
from worker.monitoring.check import check


def run(
    max_age: MaxAge = 60,
    backlog_only: Annotated[
        bool, typer.Option("--backlog-only", help="Ignore damage that a restart would not repair.")
    ] = False,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    address, stores = served_stores(universe)
    reports = [check(store, address, max_age, backlog_only=backlog_only) for store in stores]
    for report in reports:
        if as_json:
            print_json(report)
        else:
            todo = f"; {report['todo']}" if report.get("todo") else ""
            say(f"{report['universe']}: {report['problem'] or 'healthy'}{todo}")
    if not all(report["healthy"] for report in reports):
        raise typer.Exit(1)
