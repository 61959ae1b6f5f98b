"""The identifiers by which a row refers to its company, and the share that they name."""

import re
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from worker.feeds.matching import ric
from worker.methodologies.issuers.formulas import is_main_line, names_the_exchange, share_of

THAILAND = "TH"

# Bloomberg's codes for the exchanges abroad on which it uses the exchange's own tickers.
_BLOOMBERG_MARKETS = {
    **dict.fromkeys(("US", "UN", "UW", "UQ"), "US"),
    "AU": "AU",
    "NZ": "NZ",
    "JP": "JP",
    "JT": "JP",
    "KS": "KR",
    "TT": "TW",
    "CH": "CN",
    "IJ": "ID",
    "PM": "PH",
    "VN": "VN",
    "CN": "CA",
    "LN": "GB",
}
_BLOOMBERG = re.compile(rf"(\S+) +({'|'.join(_BLOOMBERG_MARKETS)})(?: +EQUITY)?")


class CompanyRef(Struct, frozen=True, gc=False):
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
    trucost: str | None = None
    # The row's code for a share line other than the main one. `ticker` and `ric` are the main's.
    line: str | None = None

    @property
    def has_codes(self) -> bool:
        return bool(self.isin or self.lei or self.msci or self.ric or self.trucost)

    def completed(self, market: str | None) -> "CompanyRef":
        """Add the market and ticker that the identifiers imply. `market` is the default market."""
        ref = self
        if self.ticker and not (self.ticker.isalnum() and self.ticker.isupper()):
            ref = self._without_exchange(self.ticker)
        if not ref.ric:
            return replace(ref, market=market) if market and not ref.market else ref
        listed, ticker = ric.split(ref.ric)
        if listed == THAILAND and ticker and ref.ric != f"{ticker}.BK":
            ref = replace(ref, ric=f"{ticker}.BK", line=None if is_main_line(ref.ric) else ref.ric)
        if ref.market and listed and listed != ref.market:
            ticker = None  # The RIC is a listing abroad, whose ticker means nothing at home.
        return replace(ref, ticker=ref.ticker or ticker, market=ref.market or listed or market)

    def _without_exchange(self, ticker: str) -> "CompanyRef":
        if names_the_exchange(ticker):
            line = None if is_main_line(ticker) else ticker
            return replace(self, ticker=share_of(ticker), market=THAILAND, line=line)
        if abroad := _BLOOMBERG.fullmatch(ticker.upper()):
            return replace(self, ticker=abroad[1], market=_BLOOMBERG_MARKETS[abroad[2]])
        return replace(self, ticker=ticker.upper())


class Found(Struct, gc=False):
    """A row's subject, and the identifiers that the row may state for it."""

    subject: str
    ref: CompanyRef
    # Set if the row showed the ticker of another company.
    question: dict[str, Any] | None = None
