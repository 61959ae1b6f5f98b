"""Parses numbers as people write them."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from messages.errors import shorten

# 1,234 and 1.234 each mean two things. Only the rest of the file can say which.
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_POINT = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?([eE][+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?")
SIMPLE = re.compile(r"-?\d{1,15}(?:\.(?:\d\d?|\d{4,}))?")
_GROUP_GAP = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_DRESSING = re.compile(r"^[$€£฿¥]\s*|(?:(?<!\s)\s*)?[%$€£฿¥]$")


def parse(text: str, decimal_mark: Callable[[str], str]) -> float:
    """Parse a number, and drop any percent sign. `decimal_mark` settles cases such as 1,234."""
    if SIMPLE.fullmatch(text):
        return float(text)
    bare = _bare(text)
    mark = "." if _WITH_POINT.fullmatch(bare) else ","
    if EITHER.fullmatch(bare):
        mark = decimal_mark(text)
    pattern, grouping = (_WITH_POINT, ",") if mark == "." else (_WITH_COMMA, ".")
    with suppress(ValueError):
        value = float(bare.replace(grouping, "").replace(",", "."))
        if pattern.fullmatch(bare) and math.isfinite(value):
            return value
    raise ValueError(f"expected a number, got {shorten(text)}")


def shown_mark(text: str) -> str | None:
    """The decimal mark that a cell proves its file to use."""
    if len(text) > 40 or not ("." in text or "," in text):
        return None
    bare = _bare(text.strip())
    if EITHER.fullmatch(bare) or not bare[-1:].isdigit():
        return None
    return "." if _WITH_POINT.fullmatch(bare) else "," if _WITH_COMMA.fullmatch(bare) else None


def shift(value: float, places: int) -> float:
    """Move the decimal point without rounding error, so that 7.66% gives exactly 0.0766."""
    digits, _, exponent = repr(value).partition("e")
    return float(f"{digits}e{int(exponent or 0) + places}")


def times(value: float, factor: float) -> float:
    """Multiply in decimal, so that 4.1 million is exactly 4,100,000."""
    return float(Decimal(repr(value)) * Decimal(repr(factor))) + 0.0


def _bare(text: str) -> str:
    text = text.replace("\u2212", "-").replace("\u2013", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):  # Accounting systems put the minus sign last.
        text = "-" + text[:-1]
    sign = "-" if text.startswith("-") else ""
    return sign + _GROUP_GAP.sub("", _DRESSING.sub("", text.removeprefix("-")))
