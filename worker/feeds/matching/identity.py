"""Finds the company that a row is about. In doubt it refuses the row, and never merges."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from messages.errors import shorten
from worker.feeds.cells.sheet import Sheet
from worker.feeds.matching import ric
from worker.feeds.matching.directory import (
    CODES,
    Company,
    Directory,
    is_placeholder,
    name_key,
    value,
)
from worker.feeds.matching.unmatched import AwaitedId, Unmatched
from worker.feeds.rows import BadRow
from worker.feeds.scratch import LargeMap

# A company has one of each, so two values mean two companies. It may have many RICs.
_EXCLUSIVE = ("isin", "lei", "msci")
_SHAPES = {
    "isin": re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d"),
    "lei": re.compile(r"[A-Z0-9]{18}\d\d"),
    "msci": re.compile(r"IID\d{15}"),
}


class CompanyRef(NamedTuple):
    """The identifiers by which a row refers to its company."""

    # A subject, or an identifier of any kind.
    id: str | None = None
    ticker: str | None = None
    market: str | None = None
    name: str | None = None
    isin: str | None = None
    lei: str | None = None
    msci: str | None = None
    ric: str | None = None

    @property
    def has_codes(self) -> bool:
        return bool(self.isin or self.lei or self.msci or self.ric)

    def completed(self, market: str | None) -> "CompanyRef":
        """Add what the RIC implies, and the user's market if the row has none."""
        if not self.ric and (self.market or not market) and (self.ticker or "A").isupper():
            return self
        listed, ticker = ric.split(self.ric) if self.ric else (None, None)
        if self.market and listed and listed != self.market:
            ticker = None  # a listing abroad, whose ticker means nothing at home
        ticker = self.ticker.upper() if self.ticker else ticker
        return self._replace(ticker=ticker, market=self.market or listed or market)


class Context(NamedTuple):
    """What the rows of every sheet are matched against."""

    # Called only when needed, since opening it reads every company.
    directory: Callable[[], Directory]
    unmatched: Unmatched
    home_market: str


class Matcher:
    """Finds the company for each row of one sheet."""

    def __init__(self, context: Context, sheet: Sheet, source: str) -> None:
        self._open, self._unmatched, self._home = context
        self._sheet, self._source = sheet, source
        # The market of a ticker that comes with none, where the layout implies one.
        self.usual_market: str | None = None
        # Whether the sheet brings new companies, or only facts about them.
        self.introduces = False
        # Set if the vendor gives one ticker to several issuers. See `RowMapper._refs`.
        self.refs: Callable[[bool], Iterator[CompanyRef]] | None = None

    @cached_property
    def _directory(self) -> Directory:
        return self._open()

    def subject(self, ref: CompanyRef, row: int) -> str:
        """The subject of the company that a reference names. Call `ref.completed` first."""
        if ref.id:
            return self._by_id(ref.id, ref, row)
        if ref.has_codes and (coded := self._by_codes(ref)):
            return coded
        if ref.ticker:
            return self._by_ticker(ref.ticker, ref, row)
        for kind in CODES:
            if code := getattr(ref, kind):
                return self._new(code, AwaitedId(kind, code), row)
        if ref.name:
            return self._by_name(ref.name, ref, row)
        raise BadRow("names no company: expected a subject, ticker, ISIN, LEI, RIC or vendor id")

    def note_duplicates(self, subject: str, ref: CompanyRef, row: int) -> None:
        """Warn if the user's own subject may repeat a company that is already known."""
        for kind in (*CODES, "ticker"):
            code = getattr(ref, kind) or (subject.upper() if kind == "ticker" else None)
            for other, company in self._directory.holders(kind, code).items() if code else ():
                alike = kind != "ticker" or value(company, "market") == ref.market
                if other != subject and alike and not is_placeholder(other, company):
                    advice = f"If it is {subject}, use its subject"
                    self._sheet.note(f"{other} has the {kind} {code} too. {advice}", None, row)

    def _by_id(self, given: str, ref: CompanyRef, row: int) -> str:
        known = self._directory.get(given)
        kind = next((kind for kind, shape in _SHAPES.items() if shape.fullmatch(given)), None)
        kind = kind or ("ric" if ric.split(given).market else None)
        if kind and (known is None or self._directory.holders(kind, given)):
            ref = ref._replace(id=None, **{kind: given})
            return self.subject(ref.completed(self._sheet.options.market), row)
        ticker = ref.ticker or given.upper()
        if known is None and given[2:3] == ":":  # as in the subjects of companies abroad
            place, symbol = given.upper().split(":", 1)
            holders = self._directory.holders("ticker", symbol).values()
            if any(value(company, "market") == place for company in holders):
                return self.subject(ref._replace(id=None, market=place, ticker=symbol), row)
        if known is not None:
            market = value(known, "market")
            if kind or market is None or ref.market in (None, market):
                return given
        elif not self._directory.holders("ticker", ticker) and not ref.has_codes:
            market = ref.market or self.usual_market or self._home
            return self._new(given, AwaitedId("ticker", ticker, market), row)
        return self.subject(ref._replace(id=None, ticker=ticker), row)

    def _by_codes(self, ref: CompanyRef) -> str | None:
        found: dict[str, Company] = {}
        for kind in CODES:
            if code := getattr(ref, kind):
                holders = self._directory.holders(kind, code)
                if not holders and (named := self._directory.get(code)) is not None:
                    holders = {code: named}
                found |= {s: c for s, c in holders.items() if not is_placeholder(s, c)}
        if len(found) > 1:
            raise _ambiguous("its identifiers belong", found)
        for subject, company in found.items():
            if _differ(ref, company, ("lei", "msci")):
                raise BadRow(f"one identifier is that of {subject}, but its LEI or MSCI id is not")
        return next(iter(found), None)

    def _by_ticker(self, ticker: str, ref: CompanyRef, row: int) -> str:
        everywhere = self._directory.holders("ticker", ticker)
        if not (everywhere or self.introduces or ref.ric) and ric.split(ticker).market:
            return self.subject(ref._replace(ticker=None, ric=ticker).completed(None), row)
        market = ref.market or self._market_of(ticker, everywhere, row)
        listed = holders = everywhere and {
            s: c for s, c in everywhere.items() if value(c, "market") in (market, None)
        }
        if ref.has_codes:
            holders = {s: c for s, c in listed.items() if not _differ(ref, c, _EXCLUSIVE)}
        shared = self.refs is not None and self._names.get(f"{market} {ticker}") == ""
        if ref.name and (shared or len(holders) > 1):
            key = name_key(ref.name)
            named = {s: c for s, c in holders.items() if value(c, "name") == key}
            if len(named) == 1:
                return next(iter(named))
            if not named and self.refs:
                return f"{market}:{ref.name}"
        if len(holders) > 1:
            raise _ambiguous(f"the ticker {ticker} belongs in {market}", holders)
        for subject, company in holders.items():
            if market != self._home and not value(company, "market"):
                raise BadRow(
                    f"ambiguous: {subject} states no market, and may not be {market}:{ticker}. "
                    "Give that subject a market, and send this again"
                )
            self._check_name(ref, subject, company, row)
            return subject
        if listed:
            self._sheet.note(f"kept apart from {min(listed)}, whose other ids differ", None, row)
            return ref.isin or ref.lei or ref.msci or ticker
        free = market == self._home and self._directory.get(ticker) is None
        subject = ticker if free else f"{market}:{ticker}"
        awaited = AwaitedId("ticker", ticker, market)
        return subject if self.introduces else self._new(subject, awaited, row)

    def _market_of(self, ticker: str, holders: dict[str, Company], row: int) -> str:
        markets = {value(company, "market") or self._home for company in holders.values()}
        usual = self.usual_market
        if len(markets) > 1 and usual not in markets:
            raise _ambiguous(f"with no market column or --market, {ticker} belongs", holders)
        market = usual or min(markets, default=self._home)
        if others := markets - {market}:
            cause = f"{ticker} is taken to be in {market}, not {min(others)}; --market overrides"
            self._sheet.note(cause, None, row)
        elif market != self._home and not usual:
            cause = f"{ticker} is taken to be {min(holders)}; --market overrides"
            self._sheet.note(cause, None, row)
        elif not (usual or markets):
            self._sheet.note(f"tickers with no market were placed in {market}; --market overrides")
        return market

    def _by_name(self, name: str, ref: CompanyRef, row: int) -> str:
        holders = self._directory.holders("name", name_key(name))
        if ref.market:
            holders = {s: c for s, c in holders.items() if value(c, "market") == ref.market}
        if self.introduces:
            if not ref.market:
                raise BadRow("a name alone identifies no company: give a market, or --market")
            # Names repeat, so a listed company is never joined by its name.
            listed = [subject for subject, company in holders.items() if value(company, "ticker")]
            holders = {s: c for s, c in holders.items() if s not in listed}
            if not holders:
                if listed:
                    self._sheet.note(f"kept apart from {listed[0]}, of the same name", None, row)
                return f"{ref.market}:{name}"
        if len(holders) > 1:
            raise _ambiguous(f"the name {shorten(name)} belongs", holders)
        if not holders:
            raise BadRow(f"no company is named {shorten(name)}: give its ticker or ISIN")
        return next(iter(holders))

    def _new(self, subject: str, awaited: AwaitedId, row: int) -> str:
        self._unmatched.add(subject, awaited)
        if not self.introduces and self._directory.get(subject) is None:
            where = f" in {awaited.market}" if awaited.market else ""
            cause = f"{subject} is not a known company{where} yet; this counts once it is"
            self._sheet.note(cause, None, row)
        return subject

    def _check_name(self, ref: CompanyRef, subject: str, company: Company, row: int) -> None:
        """Refuse or note a changed name, which may be that of another issuer with this ticker."""
        if not (self.refs and ref.name and "name" in company):
            return
        if company["name"].source != self._source or company["name"].value == name_key(ref.name):
            return
        if not self._is_whole_export:
            raise BadRow(
                f"{subject} had another name in this vendor's last file, so this may be a second "
                "issuer with its ticker. Send the whole export, or state it in a company table"
            )
        self._sheet.note(f"{subject} is taken to be renamed {shorten(ref.name)}", None, row)

    @cached_property
    def _names(self) -> LargeMap[str]:
        """By market and ticker: the one name that the sheet gives it, or "" if it gives several."""
        names: LargeMap[str] = LargeMap()
        for ref in self.refs(True) if self.refs else ():
            if ref.ticker and ref.name:
                key = f"{ref.market} {ref.ticker}"
                first = names.get(key)
                if first is None:
                    names[key] = ref.name
                elif first and name_key(first) != name_key(ref.name):
                    names[key] = ""
        return names

    @cached_property
    def _is_whole_export(self) -> bool:
        """Whether the sheet repeats at least half of the names that its vendor has given."""
        refs = self.refs(False) if self.refs else ()
        known = sum(bool(self._directory.holders("name", name_key(c.name or ""))) for c in refs)
        return known * 2 >= self._directory.named_by[self._source]


def _differ(ref: CompanyRef, company: Company, kinds: tuple[str, ...]) -> bool:
    pairs = ((getattr(ref, kind), value(company, kind)) for kind in kinds)
    return any(mine and theirs and mine != theirs for mine, theirs in pairs)


def _ambiguous(what: str, companies: dict[str, Company]) -> BadRow:
    shown = ", ".join(map(repr, sorted(companies)[:5]))
    return BadRow(f"ambiguous: {what} to {len(companies)} companies ({shown}). Give one's subject")
