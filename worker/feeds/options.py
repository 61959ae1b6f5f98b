"""The options by which a user supplies what a file leaves out or leaves ambiguous."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal

from messages.errors import EsgError, shorten, unknown
from worker.feeds.cells import words
from worker.feeds.cells.dates import parse as parse_date
from worker.feeds.cells.dates import shown_order


def _option(about: str, parse: Callable[[str], object] = str, metavar: str | None = None) -> Any:
    flag = {"help": about, "metavar": metavar}
    return field(default=None, metadata={"parse": parse, "flag": flag})


def _choice(about: str, *choices: str) -> Any:
    def check(text: str) -> str:
        if text not in choices:
            raise ValueError(f"expected {' or '.join(choices)}, got {shorten(text)}")
        return text

    return _option(about, check, "|".join(choices))


def _day_first(text: str) -> bool:
    if (order := shown_order(text)) is None:
        raise ValueError
    return order


def _text_encoding(name: str) -> str:
    "".encode(name)
    return name


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to read a file. Each field is a key in inbox.toml, and a flag of commands that read."""

    layout: str | None = _option(
        "A layout, an event type or a TOML mapping. Default: by the headers."
    )
    market: str | None = _option("The market of rows that give none, such as TH.", words.country)
    as_of: datetime | None = _option(  # noqa: RUF009
        "The date of rows that give none: 2026-10-28.", lambda text: parse_date(text, _day_first)
    )
    dates: Literal["day-first", "month-first"] | None = _choice(
        "How to read 01/02/2026.", "day-first", "month-first"
    )
    decimal: Literal["point", "comma"] | None = _choice("How to read 1,234.", "point", "comma")
    scale: Literal["1", "100"] | None = _choice(
        "What weights, rates and 0-100 scores are written out of.", "1", "100"
    )
    encoding: str | None = _option("Such as cp1251. Default: by the content.", _text_encoding)
    sheet: str | None = _option("Only this sheet of a workbook.")
    portfolio: str | None = _option(
        "The portfolio of holdings that name none. Default: the file's name."
    )
    currency: str | None = _option(
        "The currency of holdings that state none, such as THB.", words.currency
    )


def is_toml(name: str) -> bool:
    return name.lower().endswith(".toml")


def parse_options(given: Mapping[str, object]) -> Options:
    """Read options from their text, as the command line and inbox.toml give them."""
    parsers = {option.name: option.metadata["parse"] for option in fields(Options)}
    values = {}
    for spelling, text in given.items():
        if (name := spelling.replace("-", "_")) not in parsers:
            raise EsgError(unknown("option", spelling, parsers))
        try:
            values[name] = parsers[name](str(text))
        except (ValueError, LookupError) as error:
            raise EsgError(f"--{name.replace('_', '-')}: {error}") from None
    return Options(**values)
