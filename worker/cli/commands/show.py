"""Show the latest signals of a company, sector, green bond or portfolio."""

from datetime import datetime
from typing import Annotated

import typer
from msgspec import json

from messages.errors import EsgError, shorten
from worker.audit import past
from worker.cli.connection import open_store
from worker.cli.options import AsOf, Json, Universe
from worker.cli.terminal import print_json, print_table
from worker.engine.state import Source
from worker.reports.text.summaries import stream_of, with_flags
from worker.store import results


def run(
    subject: Annotated[
        str | None, typer.Argument(help="A company, or MARKET/sector. Default: every company.")
    ] = None,
    as_of: AsOf = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        if subject is None:
            bodies = (
                past.all_as_of(store, "score", as_of)
                if as_of
                else results.all_current(store, "score")
            )
        else:
            bodies = past.as_of(store, subject, as_of) if as_of else results.current(store, subject)
            if not bodies:
                raise EsgError(_why_none(store, subject, as_of))
    if as_json:
        for body in bodies:
            print_json(body)
        return
    signals = [(stream_of(signal), signal) for signal in map(json.decode, bodies)]
    print_table(
        ("subject", "stream", "version", "since", "result"),
        (
            (s["subject"], name, s["data"]["version"], s["time"], with_flags(name, s["data"]))
            for name, s in signals
        ),
    )


def _why_none(source: Source, subject: str, as_of: datetime | None) -> str:
    from worker.audit.explain import nothing_on
    from worker.engine.state import State
    from worker.methodologies.gpf.rules.scores import SCORES

    if not as_of and (score := State(source).get(SCORES, subject)):
        reasons = ", ".join(score.summary.flags) or score.summary.status
        return f"{shorten(subject)} is known, but has never been scored: {reasons}"
    return nothing_on(source, subject, as_of=as_of)
