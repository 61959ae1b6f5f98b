"""Parses headers, yes and no, countries, currencies, stars and "missing", however spelled."""

import re
import unicodedata
from functools import cache, lru_cache

from messages.errors import shorten

# The texts for a missing identifier. NA, NAN and NONE are left out, as they may be real codes.
NO_IDENTIFIER = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a", "#na", "null"}
    | {"#value!", "#ref!", "#name?", "#div/0!", "#num!", "#null!", "<na>", "(blank)", "\\n"}
)
MISSING = NO_IDENTIFIER | {
    *("na", "nan", "none", "nil", "n.d.", "n/d", "nr", "n/r", ".", "..", "...", "?", "---"),
    *("not available", "not applicable", "not rated", "not disclosed", "no data", "missing"),
    "ไม่มีข้อมูล",
}

# The start of a total row's label. It also matches the company Total Access Communication.
TOTAL = re.compile(
    r"(?:(?:sub|grand)\W?)?totals?\b|average\b|net assets?\b"
    r"|รวม(?:ทั้งหมด|ทั้งสิ้น)?|เฉลี่ย|มูลค่าทรัพย์สินสุทธิ",
    re.IGNORECASE,
)
# A total's label with nothing but punctuation around it. This matches no company's name.
BARE_TOTAL = re.compile(rf"\W*+(?:{TOTAL.pattern})\W*+\Z", re.IGNORECASE)

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "✓", "ใช่"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0", "ไม่", "ไม่ใช่"), False
)
# Thai IOD's names for one to five stars, in English and in Thai.
_STAR_LABELS = {
    label: count
    for labels in ("pass satisfactory good verygood excellent", "ผ่าน ดีพอใช้ ดี ดีมาก ดีเลิศ")
    for count, label in enumerate(labels.split(), 1)
}
_STAR_SYMBOLS = re.compile(r"([★⭐*✭✯🌟]*)☆*")
_STAR_COUNT = re.compile(r"(\d)(?:[.,]0+)?(?:/5|-?stars?|ดาว|[★⭐*])?")
_NOT_A_LETTER = re.compile(r"[^\w\u0e01-\u0e4e]|_")
_LOOK_ALIKES: dict[int, int | None] = {
    **dict.fromkeys((0xA0, 0x202F), ord(" ")),
    # Word and mainframes have line breaks of their own.
    **dict.fromkeys((0x0B, 0x0C, 0x85, 0x2028, 0x2029), ord("\n")),
    # Spaces of no width, the soft hyphen, and marks of the direction of writing.
    **dict.fromkeys((0x200B, 0x2060, 0xFEFF, 0xAD, 0x200E, 0x200F, *range(0x202A, 0x202F))),
    **{code + 0xFEE0: code for code in range(0x21, 0x7F)},  # full-width forms
}
# A terminal's colour codes, and each control character that is no tab or line break.
CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_PUNCTUATION = bytes(code for code in range(128) if not chr(code).isalnum())
_COUNTRY_NAMES = {
    **dict.fromkeys(("uk", "greatbritain"), "GB"),
    "russia": "RU",
    "turkey": "TR",
    **dict.fromkeys(("korea", "koreasouth", "korearepublicskorea", "republicofkorea"), "KR"),
    "macau": "MO",
    "ivorycoast": "CI",
    "thenetherlands": "NL",
    "brunei": "BN",
    "uae": "AE",
    # SET and mai are the Thai exchange's two boards, which its own lists give as "Market".
    **dict.fromkeys(("ไทย", "ประเทศไทย", "set", "mai"), "TH"),
}
_CURRENCY_NAMES = {
    **dict.fromkeys(("thb", "baht", "bt", "฿", "บาท"), "THB"),
    **dict.fromkeys(("usd", "$", "us$"), "USD"),
    **dict.fromkeys(("eur", "euro", "euros", "€"), "EUR"),
    "£": "GBP",
    "yen": "JPY",
    "s$": "SGD",
    "hk$": "HKD",
    "a$": "AUD",
    "rm": "MYR",
    "rmb": "CNY",
}


def fold(text: str) -> str:
    """Remove case, spacing and punctuation, and spell "&" as "and", so that names compare equal."""
    if text.isascii():
        return text.lower().replace("&", "and").encode().translate(None, _PUNCTUATION).decode()
    text = unicodedata.normalize("NFKC", text)
    return _NOT_A_LETTER.sub("", text.casefold().replace("&", "and"))


def tidy(text: str) -> str:
    """Normalise text that only looks alike, such as split accents and unusual spaces."""
    return unicodedata.normalize("NFC", text).translate(_LOOK_ALIKES).strip()


def flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"expected yes or no, got {shorten(text)}")
    return _FLAGS[text.lower()]


def stars(text: str) -> int:
    """Parse a CG rating that is written as a digit, as star symbols or as Thai IOD's label."""
    compact = "".join(text.lower().replace("\ufe0f", "").split())
    if match := _STAR_COUNT.fullmatch(compact):
        return int(match[1])
    if match := _STAR_SYMBOLS.fullmatch(compact):
        return len(match[1])
    # Such as "ดีเลิศ (Excellent)".
    counts = {_STAR_LABELS.get(fold(part)) for part in re.split(r"[(/]", compact)}
    if len(counts) == 1 and (count := counts.pop()):
        return count
    raise ValueError(
        f"expected 0 to 5 stars as a digit, symbols or a label like Very Good, got {shorten(text)}"
    )


@lru_cache(maxsize=1024)
def country(text: str) -> str:
    """The ISO 3166 alpha-2 code for a code or a name."""
    name = fold(text)
    if name in _COUNTRY_NAMES:
        return _COUNTRY_NAMES[name]
    if len(name) == 2 and name.isascii() and name.isalpha():
        return name.upper()
    if name not in _countries():
        raise ValueError(f"expected a country's name or ISO 3166 code, got {shorten(text)}")
    return _countries()[name]


def currency(text: str, *, any_case: bool = True) -> str:
    """The ISO 4217 code for a code, a sign or a name. Some codes, such as ALL, are also words."""
    if text.lower() in _CURRENCY_NAMES:
        return _CURRENCY_NAMES[text.lower()]
    code = text.upper() if any_case else text
    if len(code) != 3 or not code.isupper() or code not in currencies():
        raise ValueError(f"expected an ISO 4217 currency such as THB, got {shorten(text)}")
    return code


@cache
def currencies() -> frozenset[str]:
    import pycountry

    return frozenset(entry.alpha_3 for entry in pycountry.currencies)


@cache
def _countries() -> dict[str, str]:
    import pycountry

    return {
        fold(name): entry.alpha_2
        for entry in pycountry.countries
        for field in ("alpha_3", "name", "common_name", "official_name")
        if (name := getattr(entry, field, None))
    }
