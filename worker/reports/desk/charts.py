"""The bar charts that the console and the PDFs both draw."""

from typing import Any, Literal

from msgspec import Struct

from worker.formulas.counting import counted
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS
from worker.methodologies.gpf.formulas.scores import esg
from worker.methodologies.gpf.rules.overrides import IN_FORCE
from worker.methodologies.gpf.rules.scores import modelled, unrounded
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible, Inherits
from worker.reports.desk.benchmark import Comparison
from worker.reports.desk.origins import WHOSE_WEIGHTS, rule_owner, starting_weights, weights_origin
from worker.reports.desk.portfolio import Portfolio
from worker.reports.desk.reading import Reader
from worker.reports.text.words import RISKS, basis_points, clip, fixed, in_words, percent, signed

Style = Literal["main", "level", "up", "down", "caution", "none"]

RISK_STYLES: dict[str, Style] = {"low": "up", "acceptable": "level", "moderate_high": "caution"}

_MOST_BARS = 10


class Bar(Struct, frozen=True):
    """A bar from `start` to `end`, with its figure in words."""

    label: str
    start: float
    end: float
    figure: str
    style: Style


def _level(label: str, value: float) -> Bar:
    return Bar(label, 0, value, fixed(value, 2), "main")


def _step(label: str, start: float, end: float, places: int = 2, unit: str = "") -> Bar:
    figure = signed(end - start, places)
    style: Style = "up" if figure[0] == "+" else "down" if figure[0] == "-" else "none"
    return Bar(label, start, end, figure + unit, style)


def score_bars(view: Reader, company: str) -> list[Bar]:
    """Build the bars from the vendor's score to the ESG score. An unscored company has no bars.

    Each level is the score without the later effects. An inherited score shows the ancestor's bars.
    """
    own, scored = view.get(ELIGIBILITY, company), view.scored_as(company)
    if not (isinstance(own, Eligible | Inherits) and (rated := view.rated(company))):
        return []
    # Remove the deduction from the reader's in-memory rows, compute the score, and put it back.
    stored = view.savepoint()
    view.set(DEDUCTIONS, scored, None)
    clean, vendor = modelled(view, scored, rated), rated.pillars.scores
    view.rollback(stored)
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
    whose = WHOSE_WEIGHTS[weights_origin(view, scored, rated).kind]
    name = ("Equated " if rated.equating else "") + in_words(rated.vendor)
    bars = [_level(f"{name} at {whose} weights", level)]
    for label, reached in levels.items():
        bars.append(_step(label, level, reached))
        level = reached
    return [*bars, _level("ESG score", level)]


def price_bars(valuation: dict[str, Any]) -> list[Bar]:
    """Build the target price's bars from a valuation signal's data, if both prices are above 0."""
    price, adjusted = valuation.get("target_price"), valuation.get("adjusted_target_price")
    if price is None or adjusted is None or min(price, adjusted) <= 0:
        return []
    step = f"ESG {valuation['esg']}: {basis_points(valuation['adjustment_bps'])}"
    return [
        _level(f"Target at {percent(valuation['wacc'], 2)}", price),
        _step(step, price, adjusted),
        _level(f"Target at {percent(valuation['adjusted_wacc'], 2)}", adjusted),
    ]


def risk_bars(found: Portfolio) -> list[Bar]:
    """A portfolio's weight by its companies' risk. A bond counts with its issuer."""
    by_risk, excluded = found.signal["weight_by_risk"], found.signal["weight_excluded"]
    unscored = sum(h.weight for h in found.holdings if h.esg is None and h.status != "excluded")
    groups = [(f"{RISKS[r].capitalize()} risk", by_risk[r], RISK_STYLES[r]) for r in RISKS]
    groups += [("Excluded", excluded, "down"), ("No score", unscored, "none")]
    return [Bar(label, 0, weight, percent(weight, 1), style) for label, weight, style in groups]


def effect_bars(found: Portfolio) -> list[Bar]:
    """Build bars for the largest ESG effects: in money, or else in percent of the portfolio."""
    if found.effect is not None:
        return _largest([(one.security, one.effect or 0) for one in found.holdings], 0)
    shares = [(one.security, 100 * one.weight * (one.price_effect or 0)) for one in found.holdings]
    return _largest(shares, 2, "%")


def gap_bars(against: Comparison) -> list[Bar]:
    """Build bars for the companies that explain most of the ESG gap to the benchmark."""
    parts = []
    for one in against.contributions:
        weights = f"{percent(one.weight, 1)} / {percent(one.benchmark_weight, 1)}"
        label = f"{clip(one.company, 18)}  {one.scores['esg']}  ({weights})"
        parts.append((label, one.contribution["esg"]))
    return _largest(parts, 3)


def _largest(sizes: list[tuple[str, float]], places: int, unit: str = "") -> list[Bar]:
    """Build a bar for each of the largest sizes of either sign, and one for the sum of the rest."""
    ranked = sorted((pair for pair in sizes if pair[1]), key=lambda pair: -abs(pair[1]))
    shown = sorted(ranked[:_MOST_BARS], key=lambda pair: -pair[1])
    if rest := ranked[_MOST_BARS:]:
        shown.append((counted(len(rest), "other"), sum(size for _, size in rest)))
    return [_step(label, 0, size, places, unit) for label, size in shown]
