"""Exit with 1 if an event in any served universe has waited too long, or the server is away."""

import typer

from worker.cli.connection import served_stores
from worker.cli.options import Json, MaxAge, Universe
from worker.cli.terminal import print_json, say
from worker.monitoring.check import check


def run(max_age: MaxAge = 60, universe: Universe = None, as_json: Json = False) -> None:
    address, stores = served_stores(universe)
    reports = [check(store, address, max_age) for store in stores]
    for report in reports:
        if as_json:
            print_json(report)
        else:
            todo = f"; {report['todo']}" if report.get("todo") else ""
            say(f"{report['universe']}: {report['problem'] or 'healthy'}{todo}")
    if not all(report["healthy"] for report in reports):
        raise typer.Exit(1)
