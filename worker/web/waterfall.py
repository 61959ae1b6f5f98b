"""The bars of the waterfall charts: from the vendor's score to GPF's, and to the target price."""

from collections.abc import Collection
from typing import Any, NamedTuple

from worker.engine.policy import POLICY, in_force
from worker.engine.state import State
from worker.engine.tables import ONLY, Table, V
from worker.formulas.pillars import Triple
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS
from worker.methodologies.gpf.formulas.scores import esg
from worker.methodologies.gpf.rules.scores import given_weights, unrounded
from worker.methodologies.vendors.rules.eligibility import Eligible


class Bar(NamedTuple):
    """One bar of a chart. A level runs from 0, and a step runs from the level before it."""

    label: str
    start: float
    end: float
    is_level: bool


class StoredView:
    """The stored state, as a rule would read it."""

    def __init__(self, state: State, without: Table[Any] | None = None) -> None:
        self.policy = in_force(state.get(POLICY, ONLY)).policy
        self._state = state
        self._without = without

    def get(self, table: Table[V], key: str) -> V | None:
        return None if table is self._without else self._state.get(table, key)

    def all(self, table: Table[V]) -> dict[str, V]:
        return self._state.all(table)

    def rows(self, table: Table[V], keys: Collection[str]) -> dict[str, V]:
        return self._state.rows(table, keys)


def normalised_vendor_weights(view: StoredView, rated: Eligible) -> Triple:
    (e, s, g), _ = given_weights(view, rated, [])
    return e / (e + s + g), s / (e + s + g), g / (e + s + g)


def score_bars(state: State, company: str, rated: Eligible) -> list[Bar]:
    """The score's bars. The scoring code computes each level, with the later effects left out."""
    view = StoredView(state)
    final = unrounded(view, company, rated)
    clean = unrounded(StoredView(state, without=DEDUCTIONS), company, rated)
    vendor = rated.pillars.scores
    level = esg(*vendor, normalised_vendor_weights(view, rated))
    bars = [Bar(f"{rated.vendor.upper()} at its own weights", 0, level, True)]
    for label, reached in (
        ("GPF's weights", esg(*vendor, clean.weights)),
        ("E and S against the market", esg(clean.e, clean.s, vendor[2], clean.weights)),
        ("CG rating and own analysis", clean.esg),
        ("Controversies", final.esg),
    ):
        bars.append(Bar(label, level, reached, False))
        level = reached
    return [*bars, Bar("GPF score", 0, level, True)]


def price_bars(valuation: dict[str, Any]) -> list[Bar]:
    price, adjusted = valuation["target_price"], valuation["adjusted_target_price"]
    if price is None or adjusted is None or min(price, adjusted) <= 0:
        return []
    return [
        Bar(f"Target at {valuation['wacc']:.2%}", 0, price, True),
        Bar(f"ESG {valuation['esg']}: {valuation['adjustment_bps']:+} bps", price, adjusted, False),
        Bar(f"Target at {valuation['adjusted_wacc']:.2%}", 0, adjusted, True),
    ]
