"""Reads a portfolio's holdings, each named by its id, its ISIN, or its ticker and market.

Cash, derivatives and short positions are set aside: they are reported, and count in no figure.
"""

import re
from contextlib import suppress
from pathlib import PurePath
from typing import Any
from unicodedata import normalize

from messages.errors import shorten
from messages.portfolio import PortfolioHoldings
from worker.feeds.cells.words import BARE_TOTAL, TOTAL, currencies
from worker.feeds.mapping.record import Record
from worker.feeds.matching.identity import CompanyRef
from worker.feeds.rows import BadFile, BadRow, Draft, SkipRow
from worker.methodologies.portfolios.layouts import columns
from worker.methodologies.portfolios.layouts.amounts import Amounts

_KINDS = {
    "derivative": re.compile(
        r"\b(?:futures?|fut|forwards?|fwd|swaps?|options?|derivatives?|fx)\b|ล่วงหน้า|อนุพันธ์|ฟิวเจอร์",
        re.IGNORECASE,
    ),
    "cash": re.compile(
        r"(?<![a-z])(?:cash|deposits?|money market|currency|dollars?|baht|margin|collateral|accrued"
        r"|receivables?|payables?|unsettled|overdraft|other assets|liabilities)(?![a-z])"
        r"|เงินสด(?:และรายการเทียบเท่า)?|เงินฝาก|ลูกหนี้|เจ้าหนี้|สินทรัพย์อื่น",
        re.IGNORECASE,
    ),
}
_BESIDE_CASH = {"and", "at", "in", "on", "bank", "hand", "net", "other", "others", "equivalents"}
_SHARE = re.compile(r"equit|stock|share|หุ้นสามัญ|ตราสารทุน", re.IGNORECASE)
_BOND = re.compile(r"bond|fixed income|debenture|หุ้นกู้|ตราสารหนี้|พันธบัตร", re.IGNORECASE)
# A futures code: the underlying asset, a letter for the month, and the year, as in S50H26.
_CONTRACT = re.compile(r"[A-Z0-9]{2,}[FGHJKMNQUVXZ]\d\d?")
_WHY = {
    "cash": "cash",
    "derivative": "a derivative",
    "short": "a short position, which is not netted against any holding",
    "unidentified": "a line with no ticker, ISIN or id",
}
_SHEET = re.compile(r"(?P<file>.+?)(?: \[(?P<sheet>[^\[\]]+)\])?")


def refine(record: Record, _: list[Draft]) -> list[Draft]:
    ticker, name = record.code(columns.TICKER), record.code(columns.NAME)
    code = record.code(columns.EXACT_ID) or record.code("ISIN") or ticker
    labels = (record.subject, code or name, ticker)
    # A label such as "Total investments" may stand in place of the ticker.
    is_label = not code or (code == ticker and not (name or code.isupper()))
    is_sum = is_label and TOTAL.match(code or name or "")
    if is_sum or any(BARE_TOTAL.match(label or "") for label in labels):
        raise SkipRow("a total")
    record.subject = _as_first_spelt(record, record.subject or _portfolio(record))
    if Amounts not in record.sheet.memory:
        record.sheet.memory[Amounts] = Amounts(record)
    amounts: Amounts = record.sheet.memory[Amounts]
    line = amounts.line(record)
    value = line.get("value", line.get("value_usd"))
    if value is None and line.keys() >= {"shares", "price"}:
        value = line["shares"] * line["price"]
    # Skip a heading or a remark, which names no security. A line that names one must have a size.
    is_named = len(code.split()) < 5 if code else record.text(columns.ASSET_CLASS) and name
    if not (line or is_named or record.code("Security")):
        raise SkipRow("it has no values")
    data: dict[str, Any] = {"holdings": [], **amounts.book(record)}
    is_negative = any(number < 0 for number in line.values())
    if kind := _set_aside_as(record, code or record.code("Security"), name, is_negative):
        label = " ".join(filter(None, dict.fromkeys((code, name)))) or f"row {record.row}"
        sizes = {"weight": line.get("weight"), "value": value}
        aside = {"name": " ".join(label.split())[:200].strip(), "kind": kind}
        data["set_aside"] = [aside | {k: size for k, size in sizes.items() if size is not None}]
        record.warn(f"{shorten(label)} is set aside as {_WHY[kind]}{_size(sizes['weight'], value)}")
    elif value is None and "weight" not in line:
        raise BadRow("expected a weight, a value, or shares with a price")
    else:
        data["holdings"] = [{"id": _security(record, name), **line}]
    return [Draft(PortfolioHoldings.event_type, record.subject, data, record.time, gather=True)]


def _set_aside_as(
    record: Record, code: str | None, name: str | None, is_negative: bool
) -> str | None:
    """Why a line is set aside, such as `cash`. None for a long position in a security."""
    stated = record.text(columns.ASSET_CLASS) or ""
    if kind := _kind_in(stated):
        return kind
    if _SHARE.search(stated) or _BOND.search(stated):
        return "short" if is_negative else None if code or name else "unidentified"
    guessed = _kind_in(f"{code or ''} {name or ''}")
    is_contract = bool(code and _CONTRACT.fullmatch(code))
    if not code:
        return guessed or "unidentified"
    if is_negative:
        return guessed or ("derivative" if is_contract else "short")
    if guessed == "cash" and _is_only_cash(record, code, name):
        return guessed
    # A name alone proves nothing here, as companies have names such as Future PLC.
    return "derivative" if is_contract and guessed == "derivative" else None


def _is_only_cash(record: Record, code: str, name: str | None) -> bool:
    """Whether a line's code has only words for cash or currencies, and belongs to no company."""
    if name and not _KINDS["cash"].search(name):
        return False
    rest = re.findall(r"[^\s&/,()_.-]+", _KINDS["cash"].sub(" ", code))
    if not all(word.lower() in _BESIDE_CASH or word in currencies() for word in rest):
        return False
    directory = record.matcher.directory
    return not (directory.get(code) or directory.holders("ticker", code.upper()))


def _kind_in(text: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if words.search(text)), None)


def _size(weight: float | None, value: float | None) -> str:
    if weight is not None:
        return f" ({weight:.2%})"
    return "" if value is None else f" ({value:,.0f})"


def _security(record: Record, name: str | None) -> str | None:
    """The id under which a line is held."""
    ticker, isin = record.code(columns.TICKER), record.code("ISIN")
    if exact := record.code(columns.EXACT_ID):
        return exact
    # Beside an ISIN, a ticker may be that of a bond's issuer, unless the line says it is a share.
    if ticker and (not isin or _SHARE.search(record.text(columns.ASSET_CLASS) or "")):
        market = record.country(columns.MARKET)
        with suppress(BadRow):  # A fund also gives places such as European Union.
            market = market or record.country(columns.LOCATION)
        return record.company(CompanyRef(ticker=ticker, market=market, isin=isin and isin.upper()))
    return (isin and isin.upper()) or record.code("Security") or name


def _portfolio(record: Record) -> str:
    """Name the portfolio of a row that names none, from `--portfolio` or the file's name."""
    sheet = record.sheet
    if sheet.options.portfolio:
        return sheet.options.portfolio
    if sheet.index(columns.PORTFOLIO) is not None:
        raise BadRow("required, but missing", sheet.heading(columns.PORTFOLIO))
    parts = _SHEET.fullmatch(sheet.name)
    if not parts or parts["file"] in ("-", "stdin", "<stdin>", "/dev/stdin"):
        raise BadFile(f"{sheet.name}: its holdings name no portfolio. Give --portfolio")
    name = " ".join(filter(None, (PurePath(parts["file"]).stem.strip(), parts["sheet"])))
    sheet.note(f"it is read as the portfolio {name}; --portfolio gives another name")
    return name


def _as_first_spelt(record: Record, name: str) -> str:
    """The portfolio's name as the file first spelt it, so that "core" and "Core" are merged."""
    key = ("portfolio", normalize("NFKC", name).casefold())
    first: str = record.sheet.memory.setdefault(key, name)
    if first != name:
        record.warn(f"{name} is taken to be {first}")
    return first
