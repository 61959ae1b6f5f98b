"""One company as matching knows it: its identifiers, and the details that tell it apart."""

from typing import Any

from msgspec import Struct

from worker.engine.facts import ORDINARY, Stamp
from worker.feeds.matching import ric

# The kinds of identifier that mean one company in every market.
CODES = ("isin", "lei", "msci", "ric", "trucost")
# The prefix of a field that is named after a further identifier. The field's value is its kind.
OTHER_ID = "other_ids."


class Stated(Struct, frozen=True, gc=False):
    """The value of a field, with the time and the source of the event that gave it."""

    value: Any
    time: int
    source: str
    priority: int

    @classmethod
    def at(cls, stamp: Stamp, value: Any) -> "Stated":
        return cls(value, stamp.time, stamp.source, stamp.priority)

    def beats(self, other: "Stated | None") -> bool:
        return other is None or (self.priority, self.time) >= (other.priority, other.time)


def _value_of(field: str) -> Any:
    return property(lambda company: company.value(field))


class Company(Struct, frozen=True, gc=False):
    """A subject with the newest value of each field. A value that was never stated is None."""

    subject: str
    fields: dict[str, Stated]

    name = _value_of("name")
    market = _value_of("market")
    ticker = _value_of("ticker")
    listed = _value_of("listed")
    merged_into = _value_of("merged_into")

    def value(self, field: str) -> Any:
        return self.fields[field].value if field in self.fields else None

    def identifiers(self, kind: str) -> set[str]:
        """All of its identifiers of one kind."""
        further = (
            field.removeprefix(OTHER_ID)
            for field, stated in self.fields.items()
            if stated.value == kind and field.startswith(OTHER_ID)
        )
        return {self.value(kind), *further} - {None}

    @property
    def implied_ticker(self) -> str | None:
        """The company's ticker, or else the ticker in its RIC, or else its subject if that fits."""
        ticker = self.value("ticker")
        if not ticker and (code := self.value("ric")):
            ticker = ric.split(code).ticker
        return (ticker or self.subject).upper() if ticker or ":" not in self.subject else None

    @property
    def is_placeholder(self) -> bool:
        """Whether a vendor's file created the company from one identifier, with no ticker."""
        made = (self.fields[kind] for kind in CODES if self.value(kind) == self.subject)
        return not self.ticker and any(stated.priority < ORDINARY for stated in made)
