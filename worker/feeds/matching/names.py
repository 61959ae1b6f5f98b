"""Compares two companies' names, without their legal forms."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz import fuzz
from rapidfuzz.distance import LCSseq

from worker.feeds.cells.words import fold


def _listed(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SHORT_FORMS = {
    "publiccompanylimited": "pcl",
    "publiccoltd": "pcl",
    "companylimited": "coltd",
    "limited": "ltd",
    "berhad": "bhd",
    "corporation": "corp",
    "incorporated": "inc",
}
# The pattern is matched on the reversed name, which is much quicker than searching for an ending.
_LONG_FORM = re.compile("|".join(form[::-1] for form in _SHORT_FORMS))
_PUBLIC = re.compile(r"\b(?:pcl|plc|pub(?:lic)? (?:company|co)\b)|มหาชน|บมจ")
# No company that is registered in Thailand has one of these legal forms.
_FOREIGN_FORMS = _listed("""
    inc incorporated llc lp bhd berhad sdn pte pty tbk ag gmbh nv bv sa spa sarl sas sau se ab
    asa oyj kk jsc pjsc
""")
# The second line has the words that data services add to the name of a share line.
_FORMS = _FOREIGN_FORMS | _listed("""
    pcl plc co company ltd limited corp corporation publ the and of
    nvdr ord adr foreign
""")
_PHRASES = re.compile(
    r"\bpub(?:lic)? (?=co\b|company\b)|\bnon voting (?:dr|depositary receipts?)\b| [fr]$"
    r"|บริษัท|จำกัด|มหาชน|บมจ|บจก"
)
_GAP = re.compile(r"[^\w\u0e00-\u0e7f]+")
_ACCENT = re.compile("[\u0300-\u036f]")
# Many unrelated companies share these words.
_COMMON = _listed("""
    thai thailand siam bangkok asia asian malaysia singapore international global national group
    holding holdings industries industrial industry bank energy power services development
    capital finance financial technology property new first united
""")
# These words tell a financing vehicle apart from the company that it is named after.
_FINANCING = _listed("treasury finance financing finanzas finco funding capital leasing mtn sukuk")


class Likeness(NamedTuple):
    """How alike two names are. `agree` is None if it is unclear whether they name one issuer."""

    agree: bool | None
    percent: int


@lru_cache(maxsize=64)
def name_key(name: str) -> str:
    """A key that is equal for spellings such as "PTT PCL" and "PTT Public Company Limited"."""
    key = fold(name)
    form = _LONG_FORM.match(key[::-1])
    return key[: -form.end()] + _SHORT_FORMS[key[-form.end() :]] if form else key


def _plain(name: str) -> str:
    text = name if name.isascii() else _ACCENT.sub("", unicodedata.normalize("NFD", name))
    # N.V. and People's are one word each, but Co.,Ltd. is two.
    text = re.sub(r"(?<=\b\w)\.(?=\w\b)|['\u2019]", "", text.casefold())
    return _GAP.sub(" ", text).strip()


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, in lower case and without its legal form."""
    every = _PHRASES.sub(" ", _plain(name)).split()
    # A name may start with what is a legal form elsewhere, as SE-Education does.
    kept = [w for at, w in enumerate(every) if w not in _FORMS or (not at and w != "the")]
    return tuple(kept or every)


def stem(name: str) -> str:
    """A name without its legal form, spaces and punctuation."""
    return "".join(words(name))


def script(name: str) -> str:
    """The alphabet of most of a name's letters, such as LATIN or THAI."""
    letters = stem(name)
    if letters.isascii():
        return "LATIN"
    scripts = [unicodedata.name(c, "?").split()[0] for c in letters if c.isalpha()]
    return max(sorted(set(scripts)), key=scripts.count, default="LATIN")


def is_public(name: str) -> bool:
    """Whether a name has the legal form of a public company."""
    return bool(_PUBLIC.search(_plain(name)))


def is_foreign(name: str) -> bool:
    """Whether a name ends in a legal form that Thailand does not have."""
    return _plain(name).rpartition(" ")[2] in _FOREIGN_FORMS


def is_financing(name: str) -> bool:
    """Whether a name reads like that of a financing vehicle."""
    return not _FINANCING.isdisjoint(words(name))


def compare(one: str, other: str) -> Likeness:
    """Compare two names in one script, of issuers that are known to share a ticker."""
    short, long = sorted((words(one), words(other)), key=lambda name: (len("".join(name)), name))
    a, b = "".join(short), "".join(long)
    percent = round(max(fuzz.ratio(a, b), fuzz.token_sort_ratio(" ".join(short), " ".join(long))))
    if percent == 100:
        return Likeness(True, percent)
    extra = [word for word in long if not any(_shortens(part, word) for part in short)]
    if _FINANCING.intersection(extra) and set(short) <= set(long):
        return Likeness(None, percent)
    shortened = len(short) <= len(long) and all(map(_shortens, short, long))
    initials = "".join(word[0] for word in long)
    if (shortened or b.startswith(a)) and not _COMMON.issuperset(short):
        return Likeness(True, percent)
    if percent >= 90 or (len(a) > 2 and initials.startswith(a)):
        return Likeness(True, percent)
    own = ["".join(word for word in name if word not in _COMMON) for name in (short, long)]
    shared = (set(short) & set(long)) - _COMMON
    related = shared or not all(own) or fuzz.ratio(*own) >= 60 or own[0] in own[1]
    return Likeness(None if related else False, percent)


def _shortens(part: str, word: str) -> bool:
    """Whether `part` is the word with letters left out, as PWR is of POWER."""
    return part[0] == word[0] and LCSseq.similarity(part, word) == len(part)
