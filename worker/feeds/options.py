"""What the user supplies where a file is silent or ambiguous."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from messages.errors import EsgError, shorten, unknown
from worker.feeds.cells import dates, words


@dataclass(frozen=True, kw_only=True)
class Options:
    # A built-in layout's name, an event type, or the path of a TOML mapping.
    layout: str | None = None
    market: str | None = None
    as_of: datetime | None = None
    dates: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    scale: Literal["1", "100"] | None = None
    encoding: str | None = None
    sheet: str | None = None


def is_toml(name: str) -> bool:
    return name.lower().endswith(".toml")


def parse_options(given: Mapping[str, object]) -> Options:
    """From text, as on the command line."""
    values: dict[str, Any] = {}
    for name, text in given.items():
        field = name.replace("-", "_")
        if field not in _PARSERS:
            raise EsgError(unknown("option", name, _PARSERS))
        try:
            values[field] = _PARSERS[field](str(text))
        except (ValueError, LookupError) as error:
            raise EsgError(f"--{field.replace('_', '-')}: {error}") from None
    return Options(**values)


def _one_of(*choices: str) -> Callable[[str], str]:
    def check(text: str) -> str:
        if text not in choices:
            raise ValueError(f"expected {' or '.join(choices)}, got {shorten(text)}")
        return text

    return check


def _day_first(text: str) -> bool:
    order = dates.shown_order(text)
    if order is None:
        raise ValueError
    return order


def _text_encoding(name: str) -> str:
    "".encode(name)
    return name


_PARSERS: dict[str, Callable[[str], object]] = {
    "layout": str,
    "market": words.country,
    "as_of": lambda text: dates.parse(text, _day_first),
    "dates": _one_of("day-first", "month-first"),
    "decimal": _one_of("point", "comma"),
    "scale": _one_of("1", "100"),
    "encoding": _text_encoding,
    "sheet": str,
}
