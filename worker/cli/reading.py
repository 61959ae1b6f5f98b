"""`esg tail` and `esg show`: signals out."""

from contextlib import suppress
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import json

from messages.errors import EsgError, shorten
from messages.signals import SIGNAL_TYPES
from worker.cli.moments import AsOf
from worker.cli.options import Json, StreamFilter, Universe, open_store
from worker.cli.terminal import print_json, print_table, say
from worker.reports.text.summaries import stream_of, with_flags

if TYPE_CHECKING:
    from worker.engine.state import Source


def tail(
    stream: StreamFilter = None,
    from_start: Annotated[bool, typer.Option("--from-start", help="Begin at the oldest.")] = False,
    follow: Annotated[bool, typer.Option(help="Wait for more, or print the past and stop.")] = True,
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, help="Stop after this many.")
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Follow signals as they go out."""
    from worker.store import results

    with open_store(universe) as store, suppress(KeyboardInterrupt):
        streams = stream or list(SIGNAL_TYPES)
        bodies = results.follow(store, streams, from_start=from_start or not follow, wait=follow)
        for body in islice(bodies, count):
            if as_json:
                print_json(body)
                continue
            signal = json.decode(body)
            name, data = stream_of(signal), signal["data"]
            heading = f"{signal['time']}  {name:9}  {signal['subject']}  v{data['version']}"
            say(f"{heading}  {with_flags(name, data)}")


def show(
    subject: Annotated[
        str | None, typer.Argument(help="A company, or MARKET/sector. Default: every company.")
    ] = None,
    as_of: AsOf = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Show the latest signals of a company, sector, green bond or portfolio."""
    from worker.audit import past
    from worker.store import results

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


def _why_none(source: "Source", subject: str, as_of: datetime | None) -> str:
    from worker.audit.explain import nothing_on
    from worker.engine.state import State
    from worker.methodologies.gpf.rules.scores import SCORES

    if not as_of and (score := State(source).get(SCORES, subject)):
        reasons = ", ".join(score.summary.flags) or score.summary.status
        return f"{shorten(subject)} is known, but has never been scored: {reasons}"
    return nothing_on(source, subject, as_of=as_of)


COMMANDS = (tail, show)
