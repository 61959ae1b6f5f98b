"""Finds the company that a row is about. In doubt it refuses the row, and never merges."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from messages.errors import shorten
from worker.feeds.cells.sheet import Sheet
from worker.feeds.matching import ric
from worker.feeds.matching.directory import CODES, Company, Directory, is_stand_in, name_key, value
from worker.feeds.matching.unplaced import Unplaced, Wanted
from worker.feeds.rows import BadRow
from worker.feeds.spill import Spill

# A company has one of each, so two values mean two companies. It may have many RICs.
_EXCLUSIVE = ("isin", "lei", "msci")
_SHAPES = {
    "isin": re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d"),
    "lei": re.compile(r"[A-Z0-9]{18}\d\d"),
    "msci": re.compile(r"IID\d{15}"),
}


class Claim(NamedTuple):
    """What a row says of who it is about."""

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

    def completed(self, market: str | None) -> "Claim":
        """With what its RIC implies, and with the user's market if it has none."""
        if not self.ric and (self.market or not market) and (self.ticker or "A").isupper():
            return self
        listed, ticker = ric.split(self.ric) if self.ric else (None, None)
        if self.market and listed and listed != self.market:
            ticker = None  # a listing abroad, whose ticker means nothing at home
        ticker = self.ticker.upper() if self.ticker else ticker
        return Claim(self.id, ticker, self.market or listed or market, *self[3:])


class Context(NamedTuple):
    """What rows are resolved against."""

    # Called only when needed, since opening it reads every company.
    directory: Callable[[], Directory]
    unplaced: Unplaced
    home_market: str


class Identifier:
    """Resolves the rows of one sheet."""

    def __init__(self, context: Context, sheet: Sheet, source: str) -> None:
        self._open, self._unplaced, self._home = context
        self._sheet, self._source = sheet, source
        # The market of a ticker that comes with none, where the layout implies one.
        self.usual_market: str | None = None
        # Whether the sheet brings new companies, or only facts about them.
        self.introduces = False
        # Every row's claim, for a vendor that gives one ticker to several issuers.
        self.claims: Callable[[bool], Iterator[Claim]] | None = None

    @cached_property
    def _directory(self) -> Directory:
        return self._open()

    def subject(self, claim: Claim, row: int) -> str:
        """For a claim that has been completed."""
        if claim.id:
            return self._by_id(claim.id, claim, row)
        if claim.has_codes and (coded := self._by_codes(claim)):
            return coded
        if claim.ticker:
            return self._by_ticker(claim.ticker, claim, row)
        for kind in CODES:
            if code := getattr(claim, kind):
                return self._new(code, Wanted(kind, code), row)
        if claim.name:
            return self._by_name(claim.name, claim, row)
        raise BadRow("names no company: expected a subject, ticker, ISIN, LEI, RIC or vendor id")

    def note_rivals(self, subject: str, claim: Claim, row: int) -> None:
        """A user's own subject stands, but may repeat a company that a vendor's file brought."""
        for kind in (*CODES, "ticker"):
            code = getattr(claim, kind) or (subject.upper() if kind == "ticker" else None)
            for other, company in self._directory.holders(kind, code).items() if code else ():
                alike = kind != "ticker" or value(company, "market") == claim.market
                if other != subject and alike and not is_stand_in(other, company):
                    cause = (
                        f"{other} has the {kind} {code} too. If it is {subject}, use its subject"
                    )
                    self._sheet.note(cause, None, row)

    def _by_id(self, given: str, claim: Claim, row: int) -> str:
        known = self._directory.get(given)
        kind = next((kind for kind, shape in _SHAPES.items() if shape.fullmatch(given)), None)
        kind = kind or ("ric" if ric.split(given)[0] else None)
        if kind and (known is None or self._directory.holders(kind, given)):
            claim = claim._replace(id=None, **{kind: given})
            return self.subject(claim.completed(self._sheet.options.market), row)
        ticker = claim.ticker or given.upper()
        if known is None and given[2:3] == ":":  # as in the subjects of companies abroad
            place, symbol = given.upper().split(":", 1)
            holders = self._directory.holders("ticker", symbol).values()
            if any(value(company, "market") == place for company in holders):
                return self.subject(claim._replace(id=None, market=place, ticker=symbol), row)
        if known is not None:
            market = value(known, "market")
            if kind or market is None or claim.market in (None, market):
                return given
        elif not self._directory.holders("ticker", ticker) and not claim.has_codes:
            market = claim.market or self.usual_market or self._home
            return self._new(given, Wanted("ticker", ticker, market), row)
        return self.subject(claim._replace(id=None, ticker=ticker), row)

    def _by_codes(self, claim: Claim) -> str | None:
        found: dict[str, Company] = {}
        for kind in CODES:
            if code := getattr(claim, kind):
                holders = self._directory.holders(kind, code)
                if not holders and (named := self._directory.get(code)) is not None:
                    holders = {code: named}
                found |= {s: c for s, c in holders.items() if not is_stand_in(s, c)}
        if len(found) > 1:
            raise _ambiguous("its identifiers belong", found)
        for subject, company in found.items():
            if _differ(claim, company, ("lei", "msci")):
                raise BadRow(f"one identifier is that of {subject}, but its LEI or MSCI id is not")
            return subject
        return None

    def _by_ticker(self, ticker: str, claim: Claim, row: int) -> str:
        everywhere = self._directory.holders("ticker", ticker)
        if not (everywhere or self.introduces or claim.ric) and ric.split(ticker)[0]:
            return self.subject(claim._replace(ticker=None, ric=ticker).completed(None), row)
        market = claim.market or self._market_of(ticker, everywhere, row)
        listed = holders = everywhere and {
            s: c for s, c in everywhere.items() if value(c, "market") in (market, None)
        }
        if claim.has_codes:
            holders = {s: c for s, c in listed.items() if not _differ(claim, c, _EXCLUSIVE)}
        shared = self.claims is not None and self._names.get(f"{market} {ticker}") == ""
        if claim.name and (shared or len(holders) > 1):
            key = name_key(claim.name)
            named = {s: c for s, c in holders.items() if value(c, "name") == key}
            if len(named) == 1:
                return next(iter(named))
            if not named and self.claims:
                return f"{market}:{claim.name}"
        if len(holders) > 1:
            raise _ambiguous(f"the ticker {ticker} belongs in {market}", holders)
        for subject, company in holders.items():
            if market != self._home and not value(company, "market"):
                raise BadRow(
                    f"ambiguous: {subject} states no market, and may not be {market}:{ticker}. "
                    "Give that subject a market, and send this again"
                )
            self._check_name(claim, subject, company, row)
            return subject
        if listed:
            self._sheet.note(f"kept apart from {min(listed)}, whose other ids differ", None, row)
            return claim.isin or claim.lei or claim.msci or ticker
        free = market == self._home and self._directory.get(ticker) is None
        subject = ticker if free else f"{market}:{ticker}"
        return (
            subject
            if self.introduces
            else self._new(subject, Wanted("ticker", ticker, market), row)
        )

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

    def _by_name(self, name: str, claim: Claim, row: int) -> str:
        holders = self._directory.holders("name", name_key(name))
        if claim.market:
            holders = {s: c for s, c in holders.items() if value(c, "market") == claim.market}
        if self.introduces:
            if not claim.market:
                raise BadRow("a name alone identifies no company: give a market, or --market")
            # Names repeat, so a listed company is never joined by its name.
            listed = [subject for subject, company in holders.items() if value(company, "ticker")]
            holders = {s: c for s, c in holders.items() if s not in listed}
            if not holders:
                if listed:
                    self._sheet.note(f"kept apart from {listed[0]}, of the same name", None, row)
                return f"{claim.market}:{name}"
        if len(holders) > 1:
            raise _ambiguous(f"the name {shorten(name)} belongs", holders)
        if not holders:
            raise BadRow(f"no company is named {shorten(name)}: give its ticker or ISIN")
        return next(iter(holders))

    def _new(self, subject: str, wanted: Wanted, row: int) -> str:
        self._unplaced.add(subject, wanted)
        if not self.introduces and self._directory.get(subject) is None:
            where = f" in {wanted.market}" if wanted.market else ""
            cause = f"{subject} is not a known company{where} yet; this counts once it is"
            self._sheet.note(cause, None, row)
        return subject

    def _check_name(self, claim: Claim, subject: str, company: Company, row: int) -> None:
        """The vendor's own earlier name for this ticker may be that of a sister issuer."""
        if not (self.claims and claim.name and "name" in company):
            return
        name, _, source = company["name"]
        if source != self._source or name == name_key(claim.name):
            return
        if not self._is_whole_export:
            raise BadRow(
                f"{subject} had another name in this vendor's last file, so this may be a second "
                "issuer with its ticker. Send the whole export, or state it in a company table"
            )
        self._sheet.note(f"{subject} is taken to be renamed {shorten(claim.name)}", None, row)

    @cached_property
    def _names(self) -> Spill[str]:
        """By market and ticker: the one name that the sheet gives it, or "" if it gives several."""
        names: Spill[str] = Spill()
        for claim in self.claims(True) if self.claims else ():
            if claim.ticker and claim.name:
                key = f"{claim.market} {claim.ticker}"
                first = names.get(key)
                if first is None:
                    names[key] = claim.name
                elif first and name_key(first) != name_key(claim.name):
                    names[key] = ""
        return names

    @cached_property
    def _is_whole_export(self) -> bool:
        """Whether the sheet repeats at least half of the names that its vendor has given."""
        claims = self.claims(False) if self.claims else ()
        known = sum(bool(self._directory.holders("name", name_key(c.name or ""))) for c in claims)
        return known * 2 >= self._directory.named_by[self._source]


def _differ(claim: Claim, company: Company, kinds: tuple[str, ...]) -> bool:
    pairs = ((getattr(claim, kind), value(company, kind)) for kind in kinds)
    return any(mine and theirs and mine != theirs for mine, theirs in pairs)


def _ambiguous(what: str, companies: dict[str, Company]) -> BadRow:
    shown = ", ".join(map(repr, sorted(companies)[:5]))
    return BadRow(f"ambiguous: {what} to {len(companies)} companies ({shown}). Give one's subject")
