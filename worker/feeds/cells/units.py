"""Splits a header such as "Net debt (THB m)" into its label and its unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from worker.feeds.cells.words import currency, tidy

_SCALES = {
    **dict.fromkeys(("k", "000", "000s", "thousand", "thousands", "พัน"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mil", "mln", "million", "millions", "ล้าน"), 1e6),
    **dict.fromkeys(("b", "bn", "bln", "billion", "billions", "พันล้าน"), 1e9),
}
_MILLION_BAHT = ("mb", "ลบ")
_RATES = {
    **dict.fromkeys(("%", "pct", "percent", "ร้อยละ", "เปอร์เซ็นต์"), "%"),
    **dict.fromkeys(("bp", "bps"), "bps"),
}
# These words say how a value is written, and do not change the value.
_NEUTRAL = {
    *("in", "per", "p", "a", "pa", "share", "shares", "sh", "unit", "units", "star", "stars"),
    *("year", "years", "yrs", "yes", "no", "y", "n", "dd", "yyyy", "optional", "fraction"),
    *("หุ้น", "ต่อ", "หน่วย", "ปี", "ดาว"),
}
# Thai has no spaces between its words, so each known word is a token of its own.
_THAI = "|".join(
    sorted(
        (word for word in (*_SCALES, *_RATES, *_NEUTRAL, "ลบ", "บาท") if not word.isascii()),
        key=len,
        reverse=True,
    )
)
_TOKEN = re.compile(rf"{_THAI}|[A-Za-z]*\$|[A-Za-z]+|000s?|[^\s/,.:'\u2019()\[\]-]")
# A range of scores, the form of a date, or an era.
_FORMAT = re.compile(
    r"\b[01] ?[-\u2013] ?(?:10{0,2}|5)\b|\b[dmy]{1,4}[-/.][dmy]{1,3}[-/.][dmy]{1,4}\b|[พค]\.?ศ\.?",
    re.IGNORECASE,
)
_JOINED = re.compile(r"\b([A-Z]{3}|Bt)(mn?|bn|k)\b|\b([Mmk])(THB|USD|EUR)\b")
_UNIT_START = re.compile(r"[(\[]|[ ,_]+|(?=%)")


class Heading(NamedTuple):
    """A header's label, with the currency, scale and rate that its unit gives."""

    label: str
    currency: str | None = None
    scale: float = 1
    # "%" or "bps".
    rate: str | None = None


@lru_cache(maxsize=4096)
def split(header: str) -> Heading:
    """Take a known unit off the end of a header. Any other text stays in the label."""
    text = header if header.isascii() else tidy(header)
    for gap in _UNIT_START.finditer(text, 1):
        label, rest = text[: gap.start()].strip(" ,_"), text[gap.start() :].strip(" ,_")
        heading = _with_unit(label, rest) if label and rest else None
        # Without brackets, a word such as "Shares" or "Year" is more likely part of the label.
        if heading and (rest[0] in "([" or _is_measure(rest)):
            return heading
    return Heading(text)


def _is_measure(text: str) -> bool:
    first = re.split(r"[ (\[]", text.removeprefix("in "))[0]
    unit = _with_unit("", first)
    return unit is not None and unit != Heading("")


def _with_unit(label: str, unit: str) -> Heading | None:
    heading = Heading(label)
    for token in _TOKEN.findall(_JOINED.sub(r"\1\3 \2\4", _FORMAT.sub("", unit))):
        word = token.lower()
        if word in _SCALES:
            heading = heading._replace(scale=heading.scale * _SCALES[word])
        elif word in _MILLION_BAHT:
            heading = heading._replace(currency="THB", scale=1e6)
        elif word in _RATES:
            heading = heading._replace(rate=_RATES[word])
        elif word not in _NEUTRAL:
            try:
                heading = heading._replace(currency=currency(token, any_case=False))
            except ValueError:
                return None
    return heading
