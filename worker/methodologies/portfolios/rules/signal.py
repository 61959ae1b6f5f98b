"""The `portfolio` signal, built from sums that a changed holding updates in constant time."""

from typing import get_args

from messages.fields import Risk, SignalData
from messages.portfolio import PortfolioSignal
from worker.engine.facts import Fact
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.indexes import differing
from worker.engine.tables import table
from worker.formulas.rounding import half_up
from worker.methodologies.portfolios.formulas import weighted_score
from worker.methodologies.portfolios.rules.books import HOLDINGS, Book, HeldPosition, Positions
from worker.methodologies.portfolios.rules.holdings import EXPOSURES, HELD, Exposure

RULES = RuleSet()

# By name, as `_contribution` gives them. A sum of 0 is left out.
Sums = dict[str, int]

PORTFOLIO_SUMS = table("portfolio-sums", Sums)

_SCORES = ("e", "s", "g", "esg")
# Each of these flags is raised by the sum of the same name.
_FLAGS = (
    "green_bond_not_covered",
    "no_lifetime_figure",
    "no_holding_value",
    "value_as_nominal",
    "lines_set_aside",
    "short_positions",
)
_RULE = "rule:"
_MILLIONTHS = 10**6
# Cents × millionths of a tonne for each USD million.
_PER_TONNE = 100 * _MILLIONTHS * 10**6
_NO_FIGURES = dict.fromkeys(
    name for name in PortfolioSignal.model_fields if name not in SignalData.model_fields
)


@RULES.output("portfolio", inputs=[PORTFOLIO_SUMS])
def portfolio_signal(view: View, portfolio: str) -> Content:
    """Turn a portfolio's sums into the content of its signal."""
    sums = view.get(PORTFOLIO_SUMS, portfolio)
    if sums is None:
        return _NO_FIGURES | {"status": "removed", "flags": []}

    def share(name: str) -> float:
        return sums.get(name, 0) / sums["size"]

    def weight(name: str) -> float:
        return half_up(share(name), 4)

    def mean(name: str) -> float | None:
        coverage = share("scored")
        return half_up(weighted_score(name, share(name) / 10, coverage), 2) if coverage else None

    def tonnes(period: str) -> float | None:
        unknown = "green" in sums and f"{period}:bonds" not in sums
        return None if unknown else half_up(sums.get(period, 0) / _PER_TONNE, 1)

    flags = [flag for flag in _FLAGS if flag in sums]
    flags += ["unknown_holdings"] if "unknown" in sums else []
    flags += ["partial_coverage"] if sums.get("scored") != sums["size"] else []
    return {
        "status": "scored",
        "holdings": sums["holdings"],
        **{name: mean(name) for name in _SCORES},
        "coverage": weight("scored"),
        "weight_excluded": weight("excluded"),
        "weight_by_screening_rule": {
            name.removeprefix(_RULE): weight(name)
            for name in sorted(sums)
            if name.startswith(_RULE)
        },
        "weight_by_risk": {risk: weight(risk) for risk in get_args(Risk)},
        "weight_green_bonds": weight("green"),
        "annual_avoided_tonnes": tonnes("annual"),
        "lifetime_avoided_tonnes": tonnes("lifetime"),
        "flags": sorted(flags),
    }


def _contribution(position: HeldPosition | None, exposure: Exposure | None) -> Sums:
    """The amount that one position adds to each of its portfolio's sums."""
    if not (position and exposure):
        return {}
    size = position.size
    sums = {"holdings": 1, "size": size, exposure.status: size}
    if exposure.scores and exposure.risk:
        sums[exposure.risk] = size
        sums |= {n: size * round(s * 10) for n, s in zip(_SCORES, exposure.scores, strict=True)}
    sums |= {_RULE + rule: size for rule in exposure.screening_rules}
    if (green := exposure.green) and green.is_green:
        sums["green"] = size
        annual = green.annual_tonnes_per_usd_million
        rates = {"annual": annual, "lifetime": green.lifetime_tonnes_per_usd_million}
        for period, rate in rates.items():
            if rate is None:
                sums["green_bond_not_covered" if annual is None else "no_lifetime_figure"] = 1
            elif position.nominal_cents is None:
                sums["no_holding_value"] = 1
            else:
                sums[period] = position.nominal_cents * round(rate * _MILLIONTHS)
                sums[f"{period}:bonds"] = 1
                sums["value_as_nominal"] = int(position.nominal_is_value)
    return sums


def _update_sums(tx: Transaction, portfolio: str, old: Sums, new: Sums) -> None:
    """Replace one contribution to a portfolio's sums with another."""
    if old != new:
        sums = dict(tx.get(PORTFOLIO_SUMS, portfolio) or {})
        for name in old | new:
            sums[name] = sums.get(name, 0) - old.get(name, 0) + new.get(name, 0)
        tx.set(PORTFOLIO_SUMS, portfolio, {n: total for n, total in sums.items() if total} or None)


@RULES.trigger(HELD)
def _holders_changed(
    tx: Transaction, security: str, old: Positions | None, new: Positions | None
) -> None:
    before, after, exposure = old or {}, new or {}, tx.get(EXPOSURES, security)
    for portfolio in differing(before, after):
        left, joined = (_contribution(one.get(portfolio), exposure) for one in (before, after))
        _update_sums(tx, portfolio, left, joined)


@RULES.trigger(EXPOSURES)
def _exposure_changed(
    tx: Transaction, security: str, old: Exposure | None, new: Exposure | None
) -> None:
    for portfolio, position in (tx.get(HELD, security) or {}).items():
        _update_sums(tx, portfolio, _contribution(position, old), _contribution(position, new))


@RULES.trigger(HOLDINGS)
def _book_changed(
    tx: Transaction, portfolio: str, old: Fact[Book] | None, new: Fact[Book] | None
) -> None:
    _update_sums(tx, portfolio, _set_aside(old), _set_aside(new))


def _set_aside(stated: Fact[Book] | None) -> Sums:
    """Count the lines that are set aside, so that the signal need not read the whole book."""
    kinds = [line.kind for line in stated.value.set_aside] if stated else []
    return {"lines_set_aside": len(kinds), "short_positions": kinds.count("short")}
