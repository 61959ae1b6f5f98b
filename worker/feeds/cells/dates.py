"""Parses dates and times as people and spreadsheets write them."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone

from messages.errors import shorten

_ENGLISH = "january february march april may june july august september october november december"
_THAI = "มกราคม กุมภาพันธ์ มีนาคม เมษายน พฤษภาคม มิถุนายน กรกฎาคม สิงหาคม กันยายน ตุลาคม พฤศจิกายน ธันวาคม"
_THAI_SHORT = "มค กพ มีค เมย พค มิย กค สค กย ตค พย ธค"
_MONTHS = {"sept": 9} | {
    spelling: number
    for names in (_ENGLISH, _THAI, _THAI_SHORT)
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3] if name.isascii() else name)
}
_BUDDHIST_ERA = 543
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)

_CLOCK = re.compile(
    r"(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([AP]M)? *(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)(?:[.,]0+)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)")
_WORD = r"([a-z\u0e01-\u0e4e.]{3,12})"
_DAY_NAME = re.compile(
    rf"(\d\d?)(?:st|nd|rd|th)?[-/ ]*{_WORD}[-/, ]*(?:พ\.?ศ\.? *)?(\d{{4}}|\d\d)", re.IGNORECASE
)
_NAME_DAY = re.compile(rf"{_WORD} +(\d\d?)(?:st|nd|rd|th)?,? +(\d{{4}})", re.IGNORECASE)
# 20221026, after a spreadsheet has formatted it as a number.
_GROUPED = re.compile(r"\d\d[,. ]\d{3}[,. ]\d{3}(?:[.,]0+)?")
_AS_OF = re.compile(r"(?:as (?:of|at)|ณ วันที่)\W*$", re.IGNORECASE)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")


def parse(text: str, day_first: Callable[[str], bool]) -> datetime:
    """Parse a time, in UTC by default. `day_first` decides dates such as 01/02/2026."""
    clock = _CLOCK.search(text) if len(text) < 80 else None
    try:
        day = _day(text[: clock.start()] if clock else text, day_first)
        return _at(day, clock) if clock else day
    except (ValueError, OverflowError):
        raise ValueError(f"expected a date such as 2026-10-28, got {shorten(text)}") from None


def shown_order(text: str) -> bool | None:
    """True if a date proves that the day comes first, False if the month does, or else None."""
    match = _YEAR_LAST.match(text.strip())
    if not match or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return int(match[1]) > 12


def find(title: str) -> str | None:
    """A date within a line of text: the one after "as of", or else the first."""
    found = [
        *(m for m in _DAY_NAME.finditer(title) if _month(m[2])),
        *(m for m in _NAME_DAY.finditer(title) if _month(m[1])),
        *_YEAR_FIRST.finditer(title),
        *_YEAR_LAST.finditer(title),
    ]
    first = min(
        found, key=lambda m: (not _AS_OF.search(title[: m.start()][-20:]), m.start()), default=None
    )
    return first[0] if first else None


def common_year(year: int) -> int:
    """Convert a year of the Buddhist era to the common era. Years before 2400 stay as they are."""
    return year - _BUDDHIST_ERA if year >= 2400 else year


def _day(text: str, day_first: Callable[[str], bool]) -> datetime:
    if _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)[:8]
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        if day != month and not day_first(text):
            day, month = month, day
    elif match := _DAY_NAME.fullmatch(text):
        day, month, year = int(match[1]), _month(match[2]), int(match[3])
        if year < 100 and not match[2].isascii():
            year += 2500
    elif match := _NAME_DAY.fullmatch(text):
        month, day, year = _month(match[1]), int(match[2]), int(match[3])
    elif _SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    else:
        raise ValueError
    return datetime(year + 2000 if year < 100 else common_year(year), month, day, tzinfo=UTC)


def _month(name: str) -> int:
    """The number of a month, or 0 for any other word."""
    return _MONTHS.get(name.lower().replace(".", ""), 0)


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, seconds, half, zone = clock.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    sign = -1 if zone.startswith("-") else 1
    digits = re.sub(r"\D", "", zone)  # Z, UTC and GMT have none.
    offset = sign * timedelta(hours=int(digits[:2] or 0), minutes=int(digits[2:] or 0))
    moment = day.replace(hour=hours, minute=int(minute), tzinfo=timezone(offset))
    return moment + timedelta(seconds=float(seconds or 0))


def any_order(text: str) -> bool:
    """Choose day first unless the date rules that out. Use this where the order does not matter."""
    return shown_order(text) is not False
