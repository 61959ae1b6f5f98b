"""Judges whether a layout explains a table, or only happens to find its own columns there."""

from typing import NamedTuple

from worker.feeds.cells.sheet import ANY_UNIT, Header
from worker.feeds.cells.words import fold


def _folded(names: str) -> frozenset[str]:
    return frozenset(map(fold, names.split(",")))


# Columns that name, describe or date a row. Any table may have them, so they prove nothing.
_DESCRIBING = _folded(
    """subject, id, company, company id, company name, company common name, name, issuer,
    issuer name, ticker, symbol, stock, stock symbol, isin, isin code, lei, ric, msci, msci id,
    sedol, cusip, instrument, identifier, identifier (ric), market, exchange, country, region,
    country of exchange, sector, subsector, industry, industry group, time, date, as of, as of date,
    effective date, year, fiscal year, period end date, financial period absolute, no, type, note,
    notes, remark, remarks, comment, comments, source, analyst, unnamed: 0, address, zip code, tel,
    telephone, fax, website, หลักทรัพย์, ชื่อย่อ, ชื่อย่อหลักทรัพย์, บริษัท, ชื่อบริษัท, ตลาด, กลุ่มอุตสาหกรรม,
    หมวดธุรกิจ, วันที่, ปี, ลำดับ, หมายเหตุ, ที่อยู่, รหัสไปรษณีย์, โทรศัพท์, โทรสาร, เว็บไซต์, เว๊บไซต์"""
)
# Columns that hold data, but under a header that tables of many kinds use.
_COMMON = _folded(
    """code, score, rating, currency, maturity, size, label, kind, status, reason, category, active,
    parent, listed, shares, price, value, by, until"""
)
# Columns that show a table to be somebody's holdings.
_POSITIONS = _folded(
    """weight, weighting, portfolio weight, quantity, position, holding, shares held, portfolio,
    market value, notional value, of net assets, of nav, น้ำหนัก, สัดส่วน, จำนวนหุ้น"""
)


class Coverage(NamedTuple):
    """The counts of a table's columns that a layout reads and does not read."""

    read: int
    # The columns that the layout does not read, apart from those that only describe a row.
    unexplained: int
    # The columns that the layout reads and that tables of other kinds do not have.
    distinctive: int

    @property
    def is_most(self) -> bool:
        return self.read > self.unexplained


def coverage(header: Header, read: set[int]) -> Coverage:
    """Count the columns of a header, given the indexes of those that a layout reads."""
    names = {index: name for name, indexes in header.places.items() for index in indexes}
    telling = {index: name for index, name in names.items() if name not in _DESCRIBING}
    distinctive = [index for index in read & telling.keys() if telling[index] not in _COMMON]
    return Coverage(len(read), len(telling.keys() - read), len(distinctive))


def holds_positions(header: Header) -> bool:
    return bool(header.find(tuple(name + ANY_UNIT for name in _POSITIONS)))
