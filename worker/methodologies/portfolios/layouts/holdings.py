"""Reads a portfolio's holdings, each named by its id, its ISIN, or its ticker and market."""

from unicodedata import normalize

from worker.feeds.cells.words import fold
from worker.feeds.mapping.record import Record
from worker.feeds.matching.identity import CompanyRef
from worker.feeds.rows import BadRow, Draft, SkipRow

_EXACT = ("Holding", "Security ID")
_NAMES = (*_EXACT, "Security", "ISIN")
_TOTALS = ("total", "subtotal", "grandtotal")


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    ticker, isin = record.code(("Ticker", "Symbol")), record.code("ISIN")
    if any(fold(name or "") in _TOTALS for name in (record.subject, record.code(_NAMES), ticker)):
        raise SkipRow("a total")
    for draft in drafts:
        draft.subject = record.subject = _as_first_spelt(record)
        [holding] = draft.data.setdefault("holdings", [{}])
        # Beside an ISIN, a ticker may be that of a bond's issuer.
        if name := record.code(_EXACT) or (isin and isin.upper()):
            holding["id"] = name
        elif ticker:
            market = record.country(("Market", "Country"))
            holding["id"] = record.company(CompanyRef(ticker=ticker, market=market))
        if "id" not in holding:
            raise BadRow("names no holding: expected its id, ISIN or ticker")
        if not holding.keys() & {"weight", "value_usd"}:
            raise BadRow("expected a weight or a value in USD")
    return drafts


def _as_first_spelt(record: Record) -> str:
    """The portfolio's name as the file first spelt it, so that "core" and "Core" are one."""
    name = record.subject or ""
    key = ("portfolio", normalize("NFKC", name).casefold())
    first: str = record.sheet.memory.setdefault(key, name)
    if first != name:
        record.warn(f"{name} is taken to be {first}")
    return first
