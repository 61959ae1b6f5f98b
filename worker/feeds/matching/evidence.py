"""Judges whether two descriptions that share a ticker describe the same issuer."""

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import Literal, NamedTuple

from msgspec import Struct

from worker.feeds.cells.words import fold
from worker.feeds.matching import names

# Classifications differ, so sectors are compared only by these broad lines of business.
_BUSINESSES = {
    "finance": "bank|financ|insur|securities|asset manage|invest|brokerage",
    "property": "propert|real estate|reit|construct|building|hotel",
    "energy": "energy|oil|gas|utilit|coal|resources|mining|petro|uranium",
    "materials": "chemic|steel|metal|mining|material|packag|paper|industrials",
    "machinery": "machin|auto|aerospace|industrial|engineering",
    "food": "food|beverage|agr[io]|tobacco|restaurant",
    "goods": "consumer (?!fin)|fashion|textile|household|personal|home|leisure",
    "trade": "commerce|retail|trading|wholesale|^services",
    "health": "health|pharma|biotech|^services",
    "media": "media|entertain|publish|telecom|^services",
    "travel": "touris|hotel|travel|leisure|restaurant|casino|airline|^services",
    "transport": "transport|logistic|freight|airline|marine|^services",
    "technology": "technolog|electronic|semiconductor|software|communicat|computer",
}


class Authority(IntEnum):
    """Ranks how reliably a source knows which issuer has a ticker."""

    TICKER = 0  # a vendor's ticker beside a country, which may be that of a listing abroad
    RIC = 1  # a vendor's code that names the exchange
    REGISTER = 2  # the exchange's list, or the user


class Description(Struct, frozen=True, gc=False):
    """The name and the sector that one source gives to the issuer that has a ticker."""

    name: str
    sector: str | None
    source: str
    authority: Authority


class Finding(NamedTuple):
    """A verdict with its evidence. The verdict is `unchecked` if there is no evidence."""

    verdict: Literal["agreed", "unchecked", "doubtful", "refused"]
    evidence: str = ""

    @property
    def passes(self) -> bool:
        return self.verdict in ("agreed", "unchecked")


def judge(one: Description, other: Description, ticker: str) -> Finding:
    """Judge two descriptions, in either order, by name. Across scripts, use other evidence."""
    if fold(ticker) in (fold(one.name), fold(other.name)):
        return Finding("unchecked")  # A ticker in place of a name says nothing.
    if names.script(one.name) != names.script(other.name):
        return _across_scripts(one, other)
    agree, percent = names.compare(one.name, other.name)
    if agree:
        return Finding("agreed")
    evidence = f"the names are {percent}% alike without their legal forms"
    if one.source == other.source:
        return Finding("doubtful", f"{evidence}, and one source gave both, so it may be renamed")
    if min(one.authority, other.authority) >= Authority.RIC:
        return Finding("doubtful", f"{evidence}, but both name the exchange, so it may be renamed")
    if agree is None or fold(ticker) in (names.stem(one.name), names.stem(other.name)):
        return Finding("doubtful", evidence)
    return Finding("refused", evidence)


def best(one: Description, others: Iterable[Description], ticker: str) -> Finding:
    """The best finding against a company's names. Any names in the same script are preferred."""
    others = list(others)
    alike = [other for other in others if names.script(other.name) == names.script(one.name)]
    findings = [judge(one, other, ticker) for other in alike or others]
    order = ("agreed", "unchecked", "doubtful", "refused")
    return min(findings, key=lambda found: order.index(found.verdict), default=Finding("unchecked"))


def _across_scripts(one: Description, other: Description) -> Finding:
    """Judge by legal form and sector. Every company on the Thai exchange is a public one."""
    # The name in Latin letters comes first, and a Thai name comes last.
    order = {"LATIN": 0, "THAI": 2}
    first, second = sorted((one, other), key=lambda d: (order.get(names.script(d.name), 1), d.name))
    is_thai, start = names.script(second.name) == "THAI", "the names are in different scripts"
    if is_thai and names.is_public(first.name):
        return Finding("unchecked")
    if is_thai and names.is_foreign(first.name):
        return Finding("doubtful", f"{start}, and {first.name} has a foreign legal form")
    mine, theirs = _businesses(first.sector), _businesses(second.sector)
    if mine and theirs and not mine & theirs:
        form = f", {first.name} is not named as a public company" if is_thai else ""
        sectors = f"the sectors differ: {first.sector} and {second.sector}"
        return Finding("doubtful", f"{start}{form}, and {sectors}")
    return Finding("unchecked")


def _businesses(sector: str | None) -> set[str]:
    text = (sector or "").lower()
    return {business for business, pattern in _BUSINESSES.items() if re.search(pattern, text)}
