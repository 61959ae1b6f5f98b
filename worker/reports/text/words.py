"""Writes numbers, names and flags in the same way for the terminal, the console and the PDFs.

A missing number is a dash. Every number is rounded half up, as the published ones are.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from worker.formulas.counting import counted
from worker.formulas.rounding import half_up

RISKS = {"low": "low", "acceptable": "acceptable", "moderate_high": "moderate to high"}

_CAPITALS = {"cg", "e", "esg", "esgc", "g", "lseg", "msci", "s", "usd"}
_NAMES = {"vigeo": "Vigeo", "trucost": "Trucost"}
# Thai writes these vowels before their consonant, so a shortened text must not end with them.
_LEADING_VOWELS = "เแโใไ"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(value: object) -> str:
    """Escape control characters, so that a headline cannot move the cursor or fake a line."""
    text = "-" if value is None else str(value)
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def fixed(number: float | None, places: int) -> str:
    return "-" if number is None else f"{half_up(number, places) + 0.0:,.{places}f}"


def signed(number: float, places: int) -> str:
    """Format a change with its sign. A change that rounds to 0 has no sign."""
    return "+" * (half_up(number, places) > 0) + fixed(number, places)


def percent(fraction: float | None, places: int) -> str:
    return "-" if fraction is None else f"{half_up(fraction, places + 2):.{places}%}"


def signed_percent(fraction: float, places: int) -> str:
    return f"{signed(fraction * 100, places)}%"


def amount(value: float | None, currency: str | None = None, places: int = 0) -> str:
    """An amount of money, to the whole unit unless it is a price."""
    return fixed(value, places) + (f" {currency}" if currency and value is not None else "")


def basis_points(bps: int | None) -> str:
    return "-" if bps is None else f"{signed(bps, 0)} bps"


def rule(risk: str, bps: int | None) -> str:
    """A discount-rate rule, as in "low risk, -25 bps"."""
    return f"{RISKS[risk]} risk, {basis_points(bps)}"


def companies(count: int) -> str:
    return counted(count, "company", "companies")


def some(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """Join the first `most` names, and say how many more there are."""
    more = f"{separator.replace(', ', ' ')}and {len(names) - most:,} more" if names[most:] else ""
    return separator.join(names[:most]) + more


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(name: str) -> str:
    """Write a name from the contract for people: `no_cg_rating` is "no CG rating"."""
    words = name.split("_")
    return " ".join(w.upper() if w in _CAPITALS else _NAMES.get(w, w) for w in words)


def label(flag: str) -> str:
    """Write a flag in words. The text after its colon is an id, and is not changed."""
    name, _, about = flag.partition(":")
    return in_words(name) + (f": {about}" if about else "")


def labels(flags: Iterable[str]) -> str:
    return ", ".join(map(label, flags))


def clip(text: str | None, most: int) -> str:
    """Shorten users' text to about `most` characters. A letter keeps its marks."""
    text = " ".join((text or "").split())
    if len(text) <= most:
        return text
    while most and (unicodedata.category(text[most]) == "Mn" or text[most] == "ำ"):
        most -= 1
    return text[:most].rstrip(" ,;" + _LEADING_VOWELS) + "…"


def named(subject: str, name: str | None) -> str:
    """Join an id and its name. If the id already ends with the name, return only the id."""
    is_new = name and not subject.casefold().endswith(name.casefold())
    return f"{subject} · {name}" if is_new else subject


def by_name(counts: Mapping[str, int]) -> str:
    """Counts with their names, as in "score 12, valuation 3"."""
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())
