"""A share may be given by its ticker, which only means something within a market."""

from unicodedata import normalize
from weakref import WeakKeyDictionary

from worker.feeds.cells.sheet import Sheet
from worker.feeds.cells.words import fold
from worker.feeds.mapping.record import Record
from worker.feeds.matching.identity import Claim
from worker.feeds.rows import BadRow, Draft, SkipRow

_EXACT = ("Holding", "Security ID")
_NAMES = (*_EXACT, "Security", "ISIN")
_TOTALS = ("total", "subtotal", "grandtotal")

_spellings: WeakKeyDictionary[Sheet, dict[str, str]] = WeakKeyDictionary()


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
            holding["id"] = record.company(Claim(ticker=ticker, market=market))
        if "id" not in holding:
            raise BadRow("names no holding: expected its id, ISIN or ticker")
        if not holding.keys() & {"weight", "value_usd"}:
            raise BadRow("expected a weight or a value in USD")
    return drafts


def _as_first_spelt(record: Record) -> str:
    """A row for "core" would otherwise leave "Core" short of a holding."""
    name = record.subject or ""
    seen = _spellings.setdefault(record.sheet, {})
    first = seen.setdefault(normalize("NFKC", name).casefold(), name)
    if first != name:
        record.warn(f"{name} is taken to be {first}")
    return first
