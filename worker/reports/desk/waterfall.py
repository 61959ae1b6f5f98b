"""The bars of the waterfall charts: from the vendor's score to ours, and to the target price."""

from collections.abc import Collection
from typing import Any, NamedTuple

from messages.policy import WeightPolicy
from worker.engine.tables import Table, V
from worker.formulas.pillars import Triple
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS
from worker.methodologies.gpf.formulas.scores import esg
from worker.methodologies.gpf.rules.overrides import IN_FORCE
from worker.methodologies.gpf.rules.scores import given_weights, modelled, unrounded
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible, Inherits
from worker.reports.desk.origins import WHOSE_WEIGHTS, weights_origin
from worker.reports.desk.reading import Reader
from worker.reports.text.flags import in_words
from worker.reports.text.summaries import basis_points, percent


class Bar(NamedTuple):
    """One bar of a chart. A level runs from 0, and a step runs from the level before it."""

    label: str
    start: float
    end: float
    is_level: bool


class _WithoutCases:
    """The stored rows as a rule would read them if no case took any points."""

    def __init__(self, view: Reader) -> None:
        self.policy = view.policy
        self._view = view

    def get(self, table: Table[V], key: str) -> V | None:
        return None if table is DEDUCTIONS else self._view.get(table, key)

    def all(self, table: Table[V]) -> dict[str, V]:
        return self._view.all(table)

    def rows(self, table: Table[V], keys: Collection[str]) -> dict[str, V]:
        return self._view.rows(table, keys)


def starting_weights(view: Reader, rated: Eligible) -> Triple:
    """The weights that GPF's rule starts from, as fractions of their sum."""
    (e, s, g), _ = given_weights(view, rated, [])
    return e / (e + s + g), s / (e + s + g), g / (e + s + g)


def rule_owner(view: Reader) -> str:
    """Whose rule sets the weights: GPF's, unless the fund has changed its values."""
    rule, paper = view.policy.weights, WeightPolicy()
    same = all(getattr(rule, n) == getattr(paper, n) for n in ("g_multiplier", "g_min", "g_max"))
    return "GPF" if same else "The fund"


def score_bars(view: Reader, company: str) -> list[Bar]:
    """The score's bars, or none without a score. An inherited score shows its ancestor's steps.

    The scoring code computes each level, with the later effects left out.
    """
    own = view.get(ELIGIBILITY, company)
    scored = own.ancestor if isinstance(own, Inherits) else company
    rated = view.get(ELIGIBILITY, scored)
    if not (isinstance(own, Eligible | Inherits) and isinstance(rated, Eligible)):
        return []
    clean, vendor = modelled(_WithoutCases(view), scored, rated), rated.pillars.scores
    levels = {
        f"{rule_owner(view)}'s weights": esg(*vendor, clean.weights),
        "E and S against the market": esg(clean.e, clean.s, vendor[2], clean.weights),
        "CG rating and own analysis": clean.esg,
        "Controversies": modelled(view, scored, rated).esg,
    }
    final = unrounded(view, company, own).esg
    if view.get(IN_FORCE, company) or view.get(IN_FORCE, scored):
        levels["Analyst's override"] = final
    level = esg(*vendor, starting_weights(view, rated))
    whose = WHOSE_WEIGHTS[weights_origin(view, scored, rated)[0]]
    name = ("Equated " if rated.equating else "") + in_words(rated.vendor)
    bars = [Bar(f"{name} at {whose} weights", 0, level, True)]
    for label, reached in levels.items():
        bars.append(Bar(label, level, reached, False))
        level = reached
    return [*bars, Bar("ESG score", 0, level, True)]


def price_bars(valuation: dict[str, Any]) -> list[Bar]:
    """The target price's bars, from a valuation signal's data. It needs two prices above 0."""
    price, adjusted = valuation["target_price"], valuation["adjusted_target_price"]
    if price is None or adjusted is None or min(price, adjusted) <= 0:
        return []
    step = f"ESG {valuation['esg']}: {basis_points(valuation['adjustment_bps'])}"
    return [
        Bar(f"Target at {percent(valuation['wacc'], 2)}", 0, price, True),
        Bar(step, price, adjusted, False),
        Bar(f"Target at {percent(valuation['adjusted_wacc'], 2)}", 0, adjusted, True),
    ]
