"""Options that several commands take."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Any

import typer

from messages.errors import EsgError, unknown
from messages.signals import SIGNAL_TYPES
from messages.streams import Streams
from worker.settings import Settings


@contextmanager
def as_usage() -> Iterator[None]:
    """Report an error as wrong usage, which exits with 2."""
    try:
        yield
    except EsgError as error:
        raise typer.BadParameter(str(error)) from None


@as_usage()
def _valid_universe(name: str | None) -> str | None:
    return None if name is None else Streams(name).universe


def one_of(what: str, valid: Collection[str], names: list[str] | None) -> list[str]:
    """Return the names given to an option, or raise a usage error if a name is not valid."""
    for name in names or ():
        if name not in valid:
            raise typer.BadParameter(unknown(what, name, valid))
    return names or []


def _valid_streams(names: list[str] | None) -> list[str]:
    return one_of("stream", SIGNAL_TYPES, names)


def moment(meaning: str, *, starts: bool = False) -> Any:
    """Make an option that takes a time. A date means its end in UTC, or with `starts` its start."""

    @as_usage()
    def parse(text: str) -> datetime:
        from worker.audit.past import parse_moment

        return parse_moment(text, starts=starts)

    return typer.Option(parser=parse, metavar="WHEN", help=meaning)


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
    moment("What the workers knew then: a time with its offset, or the end of a date in UTC."),
]
MaxAge = Annotated[
    float, typer.Option(min=0, help="Unhealthy once an event has waited this many seconds.")
]


def chosen_universe(universe: str | None) -> str:
    return universe or Settings.load().served[0]
