"""Options that several commands take."""

from datetime import datetime
from typing import Annotated

import typer

from messages.errors import EsgError, unknown
from messages.signals import SIGNAL_TYPES
from messages.streams import Streams
from worker.settings import load_settings


def _valid_universe(name: str | None) -> str | None:
    try:
        return None if name is None else Streams(name).universe
    except EsgError as error:
        raise typer.BadParameter(str(error)) from None


def _valid_streams(names: list[str] | None) -> list[str] | None:
    for name in names or ():
        if name not in SIGNAL_TYPES:
            raise typer.BadParameter(unknown("stream", name, SIGNAL_TYPES))
    return names


def _moment(text: str) -> datetime:
    from worker.audit.past import parse_moment

    try:
        return parse_moment(text)
    except EsgError as error:
        raise typer.BadParameter(str(error)) from None


Subject = Annotated[str, typer.Argument(help="A company, MARKET/sector, green bond or portfolio.")]
Universe = Annotated[
    str | None,
    typer.Option(
        "--universe", "-u", help="Default: the first in ESG_UNIVERSES.", callback=_valid_universe
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON Lines.")]
Wait = Annotated[bool, typer.Option("--wait", help="Return once a worker has applied it all.")]
Timeout = Annotated[
    float, typer.Option(min=0, help="With --wait: give up after this many seconds of no progress.")
]
StreamFilter = Annotated[
    list[str] | None,
    typer.Option(
        "--stream", "-s", help="Only this result queue; repeatable.", callback=_valid_streams
    ),
]
AsOf = Annotated[
    datetime | None,
    typer.Option(
        parser=_moment,
        metavar="WHEN",
        help="What the workers knew then: a time with its offset, or the end of a date in UTC.",
    ),
]
MaxAge = Annotated[
    float, typer.Option(min=0, help="Unhealthy once an event has waited this many seconds.")
]


def chosen_universe(universe: str | None) -> str:
    return universe or load_settings().served[0]
