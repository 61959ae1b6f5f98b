"""Reads the weight and the amounts on each line of a portfolio, in the portfolio's currency."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

from worker.feeds.cells import numbers, units, words
from worker.feeds.cells.sheet import ColumnName, Sheet
from worker.feeds.mapping.record import Record, records
from worker.feeds.rows import BadFile, BadRow
from worker.methodologies.portfolios.layouts import columns

_TINY = "<0.01"


class Amounts:
    """Reads one sheet's columns of amounts, with the units and currency of the whole sheet."""

    def __init__(self, first: Record) -> None:
        sheet = self._sheet = first.sheet
        self._matcher = first.matcher
        self._weight = _weight_column(sheet)
        self._value = _besides(sheet, columns.VALUE, columns.VALUE_USD)
        self._nominal = _besides(sheet, columns.NOMINAL, columns.NOMINAL_USD)
        self._whole = _besides(sheet, columns.PORTFOLIO_VALUE, columns.PORTFOLIO_VALUE_USD)
        if self._whole == self._weight:
            self._whole = None
        self._price = _besides(sheet, columns.PRICE, ())
        self._shares = _besides(sheet, columns.SHARES, ())
        in_usd = sheet.index(columns.VALUE_USD) is not None
        # Values are in the portfolio's currency. A price beside them may be in a local currency.
        self._measure = self._value or (None if in_usd else self._price)
        headed = {units.split(name).currency for name in (self._measure, self._whole) if name}
        if len(headed := headed - {None}) > 1:
            raise BadFile(f"{sheet.name}: {self._measure!r} and {self._whole!r} differ in currency")
        self._headed = next(iter(headed), None)

    def line(self, record: Record) -> dict[str, float]:
        """The fields of a holding that the row states."""
        found = {
            "weight": self._read_weight(record),
            "value_usd": record.number(columns.VALUE_USD),
            "nominal_usd": record.number(columns.NOMINAL_USD),
        }
        if self._measure and not self._is_mixed(record):
            found["shares"] = _scaled(record, self._shares)
            found["value"] = _scaled(record, self._value)
            if found["value"] is None and self._price_fits():
                found["price"] = _scaled(record, self._price)
        if self._nominal and found["nominal_usd"] is None:
            currency = units.split(self._nominal).currency or self._currency(record)
            found["nominal_usd"] = _scaled(record, self._nominal) if currency == "USD" else None
        return {name: number for name, number in found.items() if number is not None}

    def book(self, record: Record) -> dict[str, Any]:
        """The fields of the whole portfolio that the row states."""
        found: dict[str, Any] = {"value_usd": record.number(columns.PORTFOLIO_VALUE_USD)}
        if (self._measure or self._whole) and not self._is_mixed(record):
            found |= {"value": _scaled(record, self._whole), "currency": self._currency(record)}
            if not (found["currency"] or self._currencies[_book_of(record)]):
                self._sheet.note("its amounts state no currency; --currency gives one")
        return {name: value for name, value in found.items() if value is not None}

    def _price_fits(self) -> bool:
        return not self._price or units.split(self._price).currency in (None, self._headed)

    def _currency(self, record: Record) -> str | None:
        if self._headed:
            return self._headed
        stated = record.read(columns.CURRENCY, words.currency)
        return stated or (
            None if self._currencies[_book_of(record)] else self._sheet.options.currency
        )

    def _is_mixed(self, record: Record) -> bool:
        """Whether the portfolio's amounts are in several currencies, and so cannot be added."""
        if self._headed or len(found := self._currencies[_book_of(record)]) < 2:
            return False
        listed = ", ".join(sorted(found)[:5])
        if not self._weight:
            raise BadRow(
                f"expected one currency, got {listed}. Give weights, or name the currency of the "
                "values in their header, as in Market value (THB)",
                self._sheet.heading(columns.CURRENCY),
            )
        self._sheet.note(
            f"its lines are in several currencies ({listed}), so only weights are read"
        )
        return True

    def _read_weight(self, record: Record) -> float | None:
        if not self._weight or (text := record.text(self._weight)) is None:
            return None
        if text.replace(" ", "").startswith(_TINY):
            return 0
        # An index has many weights below 1%, so the sum of the weights shows their scale best.
        total = 0 if self._sheet.options.scale else self._weight_sums[_book_of(record)]
        if units.split(self._weight).rate == "bps":
            return numbers.shift(record.number(self._weight) or 0, -4)
        if text.endswith("%") or total > 20:
            return record.percent(self._weight)
        return record.number(self._weight) if 0.9 < total < 1.1 else record.fraction(self._weight)

    @cached_property
    def _weight_sums(self) -> dict[object, float]:
        sums: dict[object, float] = defaultdict(float)
        for record in self._records():
            with suppress(BadRow):  # The row is refused later, when it is read.
                if self._weight and not (record.text(self._weight) or "").endswith("%"):
                    sums[_book_of(record)] += record.number(self._weight) or 0
        return sums

    @cached_property
    def _currencies(self) -> dict[object, set[str]]:
        found: dict[object, set[str]] = defaultdict(set)
        for record in self._records() if self._sheet.index(columns.CURRENCY) is not None else ():
            with suppress(BadRow):
                if currency := record.read(columns.CURRENCY, words.currency):
                    found[_book_of(record)].add(currency)
        return found

    def _records(self) -> Iterator[Record]:
        return records(self._sheet, self._matcher, self._sheet.lines())


def _book_of(record: Record) -> object:
    """The key that groups rows into books: the portfolio's name and the date."""
    return (record.code(columns.PORTFOLIO) or "").casefold(), record.text(columns.DATE)


def _weight_column(sheet: Sheet) -> str | None:
    """The header of the weights. "% NAV" is a weight, but "NAV" is the portfolio's value."""
    spellings, found = columns.WEIGHT, sheet.header.find(columns.WEIGHT)
    if found and words.fold(heading := sheet.headers[found[0]]) == "nav" and "%" not in heading:
        spellings = tuple(name for name in spellings if words.fold(name) != "nav")
    return None if sheet.index(spellings) is None else sheet.heading(spellings)


def _besides(sheet: Sheet, spellings: tuple[str, ...], in_usd: ColumnName) -> str | None:
    """Find the header with one of these spellings, other than the column that is read as USD."""
    labels = [words.fold(spelling) for spelling in spellings]
    taken = sheet.header.find(in_usd)
    found = {
        name: labels.index(label)
        for index, name in enumerate(sheet.headers)
        if index not in taken and (label := words.fold(units.split(name).label)) in labels
    }
    return min(found, key=found.__getitem__, default=None)


def _scaled(record: Record, column: str | None) -> float | None:
    number = record.number(column) if column else None
    return number and numbers.times(number, units.split(column).scale)
