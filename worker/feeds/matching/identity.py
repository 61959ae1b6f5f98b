"""Finds the company that a row is about. A doubtful row is held or refused, and never merged."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from messages.errors import shorten
from worker.feeds.cells.sheet import Sheet
from worker.feeds.formats.eikon import ISIN
from worker.feeds.matching import names, ric
from worker.feeds.matching.company import CODES, Company
from worker.feeds.matching.directory import Directory
from worker.feeds.matching.evidence import Authority, Description
from worker.feeds.matching.names import name_key
from worker.feeds.matching.plausibility import NameCheck, Refs, ambiguous, differs, former_holders
from worker.feeds.matching.reference import THAILAND, CompanyRef, Found
from worker.feeds.matching.separation import disputed
from worker.feeds.matching.unmatched import AwaitedId, Unmatched
from worker.feeds.rows import MATCH_QUESTIONED, BadRow, Draft
from worker.methodologies.issuers.formulas import share_of

__all__ = ["CompanyRef", "Context", "Matcher"]

_SHAPES = {
    "isin": ISIN,
    "lei": re.compile(r"[A-Z0-9]{18}\d\d"),
    "msci": re.compile(r"IID\d{15}"),
}
# A ticker with a full stop, a separator or a footnote's mark after it.
_PUNCTUATED = re.compile(r"(\S*\w)[.,;:*]+")


class Context(NamedTuple):
    """The directory, the unmatched subjects and the home market, which all sheets share."""

    # Opens the directory. It is called only when needed, since that reads every company.
    directory: Callable[[], Directory]
    unmatched: Unmatched
    home_market: str


class _Row(Struct, gc=False):
    """A row's number and its description of the issuer, apart from its identifiers."""

    number: int
    # None if the row gives no name.
    description: Description | None
    # Whether the row may create its company, if the company is new.
    introduces: bool

    @property
    def name(self) -> str | None:
        return self.description.name if self.description else None


class Matcher:
    """Finds the company for each row of one sheet."""

    def __init__(self, context: Context, sheet: Sheet, source: str) -> None:
        self._open, self._unmatched, self._home = context
        self._sheet, self.source = sheet, source
        # The market of a ticker that comes with none, where the layout implies one.
        self.usual_market: str | None = None
        # Whether the sheet may create companies, or only gives facts about them.
        self.introduces = False
        # Whether the sheet decides who has a ticker, as the user and the exchange do. Whether it is
        # the exchange's list, in which each symbol is a company.
        self.is_register = self.is_exchange_list = False
        # Reads ahead for the rows' identifiers. It is set if the vendor's issuers share tickers.
        self.refs: Refs | None = None
        # The questions that the current row has raised, which go out with its events.
        self.questions: list[Draft] = []

    @cached_property
    def directory(self) -> Directory:
        directory = self._open()
        directory.refresh()
        return directory

    @cached_property
    def name_check(self) -> NameCheck:
        return NameCheck(self.directory, self._sheet, self._unmatched.displaced, self.refs)

    def subject(self, ref: CompanyRef, row: int) -> str:
        """The company that a field names, or its survivor. Call `ref.completed` first."""
        about = Description(ref.name, None, self.source, Authority.TICKER) if ref.name else None
        return self.directory.survivor(self._find(ref, _Row(row, about, introduces=False)).subject)

    def identify(self, ref: CompanyRef, row: int, name: str | None, sector: str | None) -> Found:
        """The company that a row is about. The name and the sector serve only as evidence."""
        about = Description(name, sector, self.source, self._authority(ref)) if name else None
        found = self._find(ref, _Row(row, about, self.introduces))
        if self.directory.is_settled(found.subject):
            return found
        subject = self.directory.same_as(found.subject) or found.subject
        survivor = self.directory.survivor(subject)
        if survivor != subject and not self.name_check.is_named(survivor, name, unlike=subject):
            self._sheet.note(
                f"{subject} has merged into {survivor}. Its cases and exclusions count for "
                f"{survivor}, but its scores, ratings, valuations and details do not",
                None,
                row,
            )
            return Found(subject, found.ref)
        if survivor != found.subject:
            return Found(survivor, CompanyRef(market=found.ref.market))
        found.question = disputed(self.directory, subject)
        return found

    def registered(self, name: str, market: str) -> str | None:
        """The one company of a country that has exactly this legal name, if there is one."""
        own = self.name_check.own_subject(name, market)
        holders = self.directory.named(name)
        found = {self.directory.survivor(c.subject) for c in holders if c.market == market}
        return self.directory.same_as(own) or (found.pop() if len(found) == 1 else None)

    def _authority(self, ref: CompanyRef) -> Authority:
        if self.is_register:
            return Authority.REGISTER
        return Authority.RIC if ref.ric and ref.ticker else Authority.TICKER

    def _find(self, ref: CompanyRef, row: _Row) -> Found:
        if ref.id:
            return self._by_id(ref.id, ref, row)
        if ref.ticker and not ref.ticker.isalnum():
            if bare := self._unpunctuated(ref.ticker, ref):
                self._sheet.note(f"{ref.ticker} is taken to be {bare}", None, row.number)
                return self._find(replace(ref, ticker=bare).completed(None), row)
            ref = self._main_line(ref.ticker, ref, row)
        if ref.has_codes and (coded := self._by_codes(ref, row)):
            return Found(coded, ref)
        if ref.ticker:
            return self._by_ticker(ref.ticker, ref, row)
        for kind in CODES:
            if code := getattr(ref, kind):
                return Found(self._new(code, AwaitedId(kind, code), row), ref)
        if ref.name:
            return Found(self._by_name(ref.name, ref, row), ref)
        raise BadRow("names no company: expected a subject, ticker, ISIN, LEI, RIC or vendor id")

    def _unpunctuated(self, ticker: str, ref: CompanyRef) -> str | None:
        """A Thai ticker without trailing punctuation. A foreign ticker, like "BP.", keeps it."""
        if (match := _PUNCTUATED.fullmatch(ticker)) and self._likely_market(ref) == THAILAND:
            return None if self.directory.holders("ticker", ticker) else match[1]
        return None

    def _likely_market(self, ref: CompanyRef) -> str:
        return ref.market or self.usual_market or self._home

    def _main_line(self, ticker: str, ref: CompanyRef, row: _Row) -> CompanyRef:
        """Take the exchange's suffix off a Thai ticker, unless it is a company's own ticker."""
        share = share_of(ticker)
        if not share or self._likely_market(ref) != THAILAND:
            return ref
        shares, own = (self.directory.holders("ticker", code) for code in (share, ticker))
        if ref.market:
            own = [company for company in own if company.market in (ref.market, None)]
        if own and (not shares or any(company.listed for company in own)):
            return ref
        if self.is_exchange_list and not any(self._agrees(row, c.subject, share) for c in shares):
            return ref
        self._sheet.note("suffixes such as -R and -F are taken for lines of the same share")
        return replace(ref, ticker=share, market=THAILAND, line=ref.line or ticker)

    def _by_id(self, given: str, ref: CompanyRef, row: _Row) -> Found:
        known, market = self.directory.get(given), self._sheet.options.market
        kind = next((kind for kind, shape in _SHAPES.items() if shape.fullmatch(given)), None)
        kind = kind or ("ric" if ric.split(given).market else None)
        if kind and (not known or self.directory.holders(kind, given)):
            return self._find(replace(ref, id=None, **{kind: given}).completed(market), row)
        as_ticker = replace(ref, id=None, ticker=ref.ticker or given).completed(market)
        ticker = as_ticker.ticker or given
        if not known and given[2:3] == ":":  # A foreign company's subject is MARKET:TICKER.
            place, symbol = given.upper().split(":", 1)
            symbol = (place == THAILAND and share_of(symbol)) or symbol
            if any(other.market == place for other in self.directory.holders("ticker", symbol)):
                return self._find(replace(ref, id=None, market=place, ticker=symbol), row)
        if known:
            if kind or not ref.market or known.market in (None, ref.market):
                return Found(given, ref)
        elif not (self.directory.holders("ticker", ticker) or ref.has_codes):
            if self.directory.named(given) and not row.introduces:
                return Found(self._by_name(given, ref, row), ref)
            is_bare = not (share_of(ticker) or self._unpunctuated(ticker, ref))
            if ticker == (ref.ticker or given.upper()) and is_bare:
                awaited = AwaitedId("ticker", ticker, self._likely_market(ref))
                return Found(self._new(given, awaited, row), ref)
        return self._find(as_ticker, row)

    def _by_codes(self, ref: CompanyRef, row: _Row) -> str | None:
        found: dict[str, Company] = {}
        for kind in CODES:
            if code := getattr(ref, kind):
                holders = self.directory.holders(kind, code)
                if not holders and (named := self.directory.get(code)):
                    holders = [named]
                if kind == "ric" and ref.ticker and ric.split(code).ticker == ref.ticker:
                    # Such a RIC only repeats the ticker, so it changes owner when the ticker does.
                    listed = self.directory.holders("ticker", ref.ticker)
                    if any(c not in listed or c.merged_into for c in holders):
                        continue
                found |= {c.subject: c for c in holders if not c.is_placeholder}
        if len(found) > 1 and len(survivors := set(map(self.directory.survivor, found))) == 1:
            # The row may be a late one about the old company, unless its name is the survivor's.
            old = [subject for subject in found if subject not in survivors]
            is_late = row.description or row.introduces
            return old[0] if is_late else survivors.pop()
        if len(found) > 1:
            raise ambiguous("its identifiers belong", list(found.values()))
        for subject, company in found.items():
            if differs(ref, company, ("lei", "msci")):
                raise BadRow(f"one identifier is that of {subject}, but its LEI or MSCI id is not")
        return next(iter(found), None)

    def _by_ticker(self, ticker: str, ref: CompanyRef, row: _Row) -> Found:
        everywhere = self.directory.holders("ticker", ticker)
        may_be_ric = "." in ticker and not (everywhere or row.introduces or ref.ric)
        if may_be_ric and ric.split(ticker).market:
            return self._find(replace(ref, ticker=None, ric=ticker).completed(None), row)
        market = ref.market or self._market_of(ticker, everywhere, row.number)
        is_shared = ref.name and self.name_check.is_shared(market, ticker)
        if not (everywhere or is_shared) and self.directory.is_new(ticker, market, row.name):
            return Found(self._newly_listed(ticker, market, row), ref)
        holders = listed = [
            c for c in everywhere if c.market in (market, None) and not c.merged_into
        ]
        if ref.has_codes:
            holders = [company for company in listed if self._may_have(ref, row, company)]
        if ref.name and is_shared:
            return Found(self._by_shared_ticker(ref.name, market, holders, row), ref)
        if len(holders) > 1:
            holders = self._likeliest(holders, row)
            if ref.name and self.refs and not holders:
                return Found(f"{market}:{ref.name}", ref)
            if len(holders) != 1:
                raise ambiguous(f"the ticker {ticker} belongs in {market}", holders or listed)
        if holders:
            return self._checked(holders[0], ticker, market, ref, row)
        return self._without_holder(ticker, market, listed, ref, row)

    def _without_holder(
        self, ticker: str, market: str, listed: list[Company], ref: CompanyRef, row: _Row
    ) -> Found:
        """Find the company of a row that fits none of the present holders of its ticker."""
        # A register's row means a new company, unless its name is that of the former holder.
        if former := self._former(ticker, market, ref, row, by_name=self.is_register):
            return former
        if listed:
            cause = f"kept apart from {_first(listed)}, whose other ids differ"
            self._sheet.note(cause, None, row.number)
            return Found(ref.isin or ref.lei or ref.msci or ticker, ref)
        return Found(self._newly_listed(ticker, market, row), ref)

    def _checked(
        self, company: Company, ticker: str, market: str, ref: CompanyRef, row: _Row
    ) -> Found:
        """The company that has the row's ticker, if the row's name fits it."""
        subject = company.subject
        if market != self._home and not company.market:
            raise BadRow(
                f"ambiguous: {subject} states no market, and may not be {market}:{ticker}. "
                "Give that subject a market, and send this again"
            )
        if not row.description or row.name == company.name:
            return Found(subject, ref)
        if not self._agrees(row, subject, ticker) and (
            former := self._former(ticker, market, ref, row, by_name=True)
        ):
            return former
        doubt = self.name_check.question(row.description, company, market, ticker, row.number)
        return Found(self._ask(doubt, row) if doubt else subject, ref)

    def _newly_listed(self, ticker: str, market: str, row: _Row) -> str:
        subject, turn = ticker if market == self._home else f"{market}:{ticker}", 0
        while self.directory.get(subject):  # An earlier holder of the ticker has this subject.
            turn += 1
            subject = f"{market}:{ticker}" + (f"#{turn}" if turn > 1 else "")
        if row.introduces:
            return subject
        return self._new(subject, AwaitedId("ticker", ticker, market), row)

    def _may_have(self, ref: CompanyRef, row: _Row, company: Company) -> bool:
        """Whether a row's codes fit a company. A new ISIN needs a share line or matching name."""
        if differs(ref, company, ("lei", "msci")):
            return False
        if ref.line or not differs(ref, company, ("isin",)):
            return True
        return self._agrees(row, company.subject, ref.ticker or "")

    def _agrees(self, row: _Row, subject: str, ticker: str) -> bool:
        return bool(
            row.description
            and self.name_check.fits(row.description, subject, ticker).verdict == "agreed"
        )

    def _likeliest(self, holders: list[Company], row: _Row) -> list[Company]:
        """Choose among issuers that share a ticker: by name, or else the one that is listed."""
        named = [c for c in holders if self.name_check.is_named(c.subject, row.name)]
        if named or (self.refs and row.name):
            return named
        listed = [company for company in holders if company.listed]
        if listed or not self.is_exchange_list:
            return listed
        return [company for company in holders if names.is_public(company.name or "")]

    def _by_shared_ticker(self, name: str, market: str, holders: list[Company], row: _Row) -> str:
        """Find one of the issuers to which the sheet gives one ticker. Only one can be listed."""
        for company in holders:
            others = self.directory.descriptions(company.subject)
            if any(names.script(other.name) == names.script(name) for other in others):
                is_it = self.name_check.is_named(company.subject, name)
            else:
                is_it = company.listed and names.is_public(name)
            if is_it:
                return company.subject
        own = self.name_check.own_subject(name, market)
        if (doubt := disputed(self.directory, own)) and doubt["verdict"] == "doubtful":
            self._ask(doubt | {"verdict": "refused", "evidence": "one file lists both"}, row)
        return own

    def _former(
        self, ticker: str, market: str, ref: CompanyRef, row: _Row, *, by_name: bool
    ) -> Found | None:
        """The company that had this ticker before, if the row is a late row about that company."""
        named = replace(ref, name=row.name)
        for subject in former_holders(self.directory, named, market):
            survivor = self.directory.survivor(subject)
            finding = row.description and self.name_check.fits(row.description, subject, ticker)
            is_named = self._agrees(row, subject, ticker) or self._agrees(row, survivor, ticker)
            if not is_named and (by_name or (finding and not finding.passes)):
                continue
            if survivor == subject:
                now = self.directory.company(subject).ticker
                self._sheet.note(f"{ticker} is taken to be {subject}, now {now}", None, row.number)
            return Found(subject, replace(ref, ticker=None, ric=None, line=None))
        return None

    def _market_of(self, ticker: str, holders: list[Company], row: int) -> str:
        markets = {company.market or self._home for company in holders}
        usual = self.usual_market
        if len(markets) > 1 and usual not in markets:
            raise ambiguous(f"with no market column or --market, {ticker} belongs", holders)
        market: str = usual or min(markets, default=self._home)
        if others := markets - {market}:
            cause = f"{ticker} is taken to be in {market}, not {min(others)}; --market overrides"
            self._sheet.note(cause, None, row)
        elif market != self._home and not usual:
            cause = f"{ticker} is taken to be {_first(holders)}; --market overrides"
            self._sheet.note(cause, None, row)
        elif not (usual or markets):
            self._sheet.note(f"tickers with no market were placed in {market}; --market overrides")
        return market

    def _by_name(self, name: str, ref: CompanyRef, row: _Row) -> str:
        """Find an issuer that is known by its name alone. Any other company is only suggested."""
        holders = self.directory.named(name)
        if ref.market:
            holders = [company for company in holders if company.market == ref.market]
        elif row.introduces:
            raise BadRow("a name alone identifies no company: give a market, or --market")
        for company in holders if ref.market or len(holders) == 1 else ():
            is_own = name_key(company.subject[3:]) == name_key(name)
            if (is_own or company.fields["name"].source == self.source) and not company.ticker:
                return company.subject
        if row.introduces:
            own = self.name_check.own_subject(name, ref.market)
            if holders and not self.directory.decisions.get(own):
                cause = f"kept apart from {_first(holders)}, of the same name. `esg review` decides"
                self._sheet.note(cause, None, row.number)
            return own
        if len(holders) > 1:
            raise ambiguous(f"the name {shorten(name)} belongs", holders)
        for company in holders:
            question = {"company": company.subject, "verdict": "suggested", "name": name}
            why = {"market": company.market, "evidence": "only the names are the same"}
            return self._ask(question | why, row)
        raise BadRow(f"no company is named {shorten(name)}: give its ticker or ISIN")

    def _ask(self, question: dict[str, Any], row: _Row) -> str:
        """Give a row a subject of its own, and raise a question for a person to decide."""
        subject = self.name_check.own_subject(question["name"], question["market"])
        self.questions.append(Draft(MATCH_QUESTIONED, subject, question))
        self.directory.learn_question(subject, question, 0, self.source)
        self.name_check.note(subject, question, row.number)
        return subject

    def _new(self, subject: str, awaited: AwaitedId, row: _Row) -> str:
        if row.description and awaited.kind == "ticker" and not row.introduces:
            awaited = awaited._replace(named=(row.description.name, self.source))
        self._unmatched.add(subject, awaited)
        if not row.introduces and not self.directory.get(subject):
            where = f" in {awaited.market}" if awaited.market else ""
            cause = f"{subject} is not a known company{where} yet; this counts once it is"
            self._sheet.note(cause, None, row.number)
        return subject


def _first(companies: list[Company]) -> str:
    """Choose the one subject that a note names, out of several companies."""
    return min(company.subject for company in companies)
