"""Follow signals as they go out."""

from contextlib import suppress
from itertools import islice
from typing import Annotated

import typer
from msgspec import json

from messages.signals import SIGNAL_TYPES
from worker.audit import past
from worker.cli.connection import open_store
from worker.cli.options import Json, StreamFilter, Universe
from worker.cli.terminal import complain, legend, print_json, say, width
from worker.reports.text.summaries import stream_of, with_flags
from worker.store import results


def run(
    stream: StreamFilter = None,
    from_start: Annotated[bool, typer.Option("--from-start", help="Begin at the oldest.")] = False,
    follow: Annotated[bool, typer.Option(help="Wait for more, or print the past and stop.")] = True,
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, help="Stop after this many.")
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store, suppress(KeyboardInterrupt):
        streams = stream or list(SIGNAL_TYPES)
        bodies = results.follow(store, streams, from_start=from_start or not follow, wait=follow)
        if follow and not (from_start or as_json) and width():
            complain("Waiting for new signals. --from-start also shows earlier ones; Ctrl-C stops.")
        explained: set[str] = set()
        for body in islice(filter(_is_signal, bodies), count):
            if as_json:
                print_json(body)
                continue
            signal = json.decode(body)
            name, data = stream_of(signal), signal["data"]
            heading = f"{signal['time']}  {name:9}  {signal['subject']}  v{data['version']}"
            say(f"{heading}  {with_flags(name, data)}")
            # In a pipe, each signal stays one line.
            if width():
                for line in legend(flag for flag in data["flags"] if flag not in explained):
                    say(f"    {line}")
                explained.update(data["flags"])


def _is_signal(body: bytes) -> bool:
    if not (found := past.heading(body)):
        complain("Skipped an entry that is no signal. `esg verify` says what is damaged.")
    return bool(found)
