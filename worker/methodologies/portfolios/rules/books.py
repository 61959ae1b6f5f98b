"""Each portfolio as it was stated: its positions, its value, and the lines that are set aside."""

from msgspec import Struct, convert, json

from messages.portfolio import PortfolioHoldings
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import RuleSet, View
from worker.engine.tables import STATE_PREFIX, Table

RULES = RuleSet()

_WEIGHT_UNITS = 10**12


class HeldPosition(Struct, frozen=True, array_like=True, gc=False):
    """One holding. Its amounts are whole numbers, so that a portfolio's sums stay exact."""

    # The holding's weight is this size divided by the portfolio's total size.
    size: int
    # The face value in US cents, whatever the portfolio's currency.
    nominal_cents: int | None
    nominal_is_value: bool
    # Its market value, in hundredths of the portfolio's currency.
    value_cents: int | None = None

    @property
    def value(self) -> float | None:
        return None if self.value_cents is None else self.value_cents / 100


Positions = dict[str, HeldPosition]


class Aside(Struct, frozen=True, gc=False):
    """A line that counts in no figure. Its weight and value are as stated, and may be negative."""

    name: str
    kind: str
    weight: float | None
    value: float | None


class Book(Struct, frozen=True, array_like=True):
    """A portfolio's holdings."""

    positions: Positions
    currency: str | None = None
    # The sum of the positions' values, if each has a value. Lines that are set aside do not count.
    total: float | None = None
    set_aside: tuple[Aside, ...] = ()


_decode = json.Decoder(Fact[Book | Positions]).decode


def _read(raw: bytes) -> Fact[Book]:
    """Read a stored row. Format 1 stored the positions alone."""
    fact = _decode(raw)
    return Fact(fact.value if isinstance(fact.value, Book) else Book(fact.value), fact.stamp)


HOLDINGS: Table[Fact[Book]] = Table(STATE_PREFIX + "holdings", _read)


@RULES.handler(PortfolioHoldings)
def portfolio_holdings(_: View, event: Incoming[PortfolioHoldings]) -> Update:
    """Replace all of a portfolio's positions."""
    return set_fact(HOLDINGS, event, _book(event.data))


def _book(data: PortfolioHoldings) -> Book:
    """Join the lots of each security. Values are in USD if more lots have a value in USD."""
    own = _valued(data, [holding.market_value for holding in data.holdings], data.value)
    dollars = _valued(data, [holding.value_usd for holding in data.holdings], data.value_usd)
    if data.currency == "USD":
        own = dollars = [b if a is None else a for a, b in zip(own, dollars, strict=True)]
    in_dollars = dollars.count(None) < own.count(None)
    values, currency = (dollars, "USD") if in_dollars else (own, data.currency)
    positions: Positions = {}
    unit = _WEIGHT_UNITS if data.is_weighted else 100
    for holding, size, usd, value in zip(data.holdings, data.sizes(), dollars, values, strict=True):
        nominal = holding.nominal_usd
        if units := round(size * unit):
            face = _cents(usd if nominal is None else nominal)
            lot = HeldPosition(units, face, nominal is None, _cents(value))
            positions[holding.id] = _joined(positions.get(holding.id), lot)
    total = _sum(*(position.value_cents for position in positions.values()))
    aside = convert([line.model_dump() for line in data.set_aside], tuple[Aside, ...])
    return Book(positions, currency, total / 100 if total else None, aside)


def _valued(
    data: PortfolioHoldings, values: list[float | None], whole: float | None
) -> list[float | None]:
    """Give each holding that has only a weight its part of the portfolio's value."""
    if whole is None or not data.is_weighted:
        return values
    total = data.whole_weight()
    return [
        whole * (holding.weight or 0) / total if value is None else value
        for holding, value in zip(data.holdings, values, strict=True)
    ]


def _cents(amount: float | None) -> int | None:
    return None if amount is None else round(amount * 100)


def _sum(*amounts: int | None) -> int | None:
    """The sum, or None if any amount is unknown."""
    return None if None in amounts else sum(amount or 0 for amount in amounts)


def _joined(held: HeldPosition | None, lot: HeldPosition) -> HeldPosition:
    if held is None:
        return lot
    return HeldPosition(
        held.size + lot.size,
        _sum(held.nominal_cents, lot.nominal_cents),
        held.nominal_is_value or lot.nominal_is_value,
        _sum(held.value_cents, lot.value_cents),
    )
