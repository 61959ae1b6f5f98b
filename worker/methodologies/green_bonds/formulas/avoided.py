"""Avoided emissions: business as usual, less a project's whole life cycle."""

from calendar import isleap
from collections.abc import Sequence
from datetime import date
from math import fsum, inf

from msgspec import Struct

from messages.green.bonds import Confidence
from worker.formulas.means import mean_by_weight
from worker.formulas.rounding import half_up
from worker.formulas.steps import step
from worker.methodologies.green_bonds.formulas.assets import GRAMS_PER_TONNE, Carbon

_BY_ESTIMATES: tuple[Confidence, ...] = ("high", "moderate", "low")


class Totals(Struct, frozen=True, gc=False):
    """The bond's share of one project over some years: tCO2e, and units of output."""

    avoided: float
    emitted: float
    embodied: float | None
    units: float
    years: float


@step("Stake in the project")
def stake(allocation: float, bond_size_usd: float, project_value_usd: float) -> float:
    """The proceeds allocated to the project / its total value"""
    return allocation * bond_size_usd / project_value_usd


def within_term(years: range, issued: date, maturity: date | None) -> list[float]:
    """The part of each year during which the bond is outstanding. `maturity` None is perpetual."""
    start, end = _as_year(issued), _as_year(maturity) if maturity else inf
    return [max(0.0, min(year + 1, end) - max(year, start)) for year in years]


def over_years(
    carbon: Carbon, annual_units: float, stake: float, grid: Sequence[float], parts: Sequence[float]
) -> Totals:
    """Total a project over years, given each year's grid intensity and the part that counts."""
    years = fsum(parts)
    # Both emissions are linear in the grid intensity, so its mean gives the exact yearly sum.
    mean_grid = mean_by_weight(grid, parts) if years else 0.0
    emitted = carbon.emitted(mean_grid)
    avoided = avoided_tonnes(
        carbon.business_as_usual(mean_grid), emitted, annual_units, years, stake
    )
    units = annual_units * years * stake
    millions = units / GRAMS_PER_TONNE
    embodied = None if carbon.embodied_g is None else carbon.embodied_g * millions
    return Totals(avoided, emitted * millions, embodied, units, years)


@step("Avoided emissions")
def avoided_tonnes(
    business_as_usual_g: float, life_cycle_g: float, annual_units: float, years: float, stake: float
) -> float:
    """(business as usual − construction, operation and disposal) in grams a unit, on the grid of
    those years, × units a year × years × stake / 1,000,000
    """
    return (business_as_usual_g - life_cycle_g) * annual_units * years * stake / GRAMS_PER_TONNE


@step("Confidence")
def confidence(mean_estimates: float, coverage: float, low_below: float) -> Confidence:
    """High with no estimated input, moderate with one, low with more or with little coverage"""
    if round(coverage, 9) < low_below:
        return "low"
    return _BY_ESTIMATES[min(int(half_up(mean_estimates, 0)), 2)]


def _as_year(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + isleap(day.year))
