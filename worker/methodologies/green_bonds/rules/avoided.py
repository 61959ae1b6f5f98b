"""A bond's avoided emissions, summed over the projects that are covered."""

from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

from msgspec import Struct

from messages.green.bonds import Confidence
from worker.engine.graph import RuleSet, View
from worker.engine.tables import table
from worker.methodologies.green_bonds.formulas.assets import Asset
from worker.methodologies.green_bonds.formulas.avoided import (
    Totals,
    confidence,
    over_years,
    stake,
    within_term,
)
from worker.methodologies.green_bonds.rules.bonds import TERMS, Terms
from worker.methodologies.green_bonds.rules.projects import FINANCINGS, AssetOnGrid

RULES = RuleSet()


class Emissions(Struct, frozen=True, gc=False):
    """A bond's unrounded emissions, under the signal's names. Unknown figures are left out."""

    avoided: dict[str, float]
    emitted: dict[str, float]
    output: dict[str, float]
    confidence: Confidence | None
    flags: list[str]


class _Covered(NamedTuple):
    """A project's totals over its whole life, and over the years that count for the bond."""

    asset: Asset
    whole_life: Totals
    counted: Totals


AVOIDED = table("green-avoided", Emissions)

# By kind: the names of its output and its intensity, and how many units make one reported unit.
_OUTPUT_UNITS = {
    "energy": ("annual_gwh", "tonnes_per_gwh", 1e6),
    "buildings": ("area_m2", "tonnes_per_m2", 1.0),
    "transport": ("annual_passenger_km", "tonnes_per_passenger_km", 1.0),
    "efficiency": ("annual_mwh_saved", "tonnes_per_mwh_saved", 1e3),
}


@RULES.rule(AVOIDED, inputs=[TERMS, FINANCINGS], policy={"green.low_confidence_below": FINANCINGS})
def avoided_emissions(view: View, isin: str) -> Emissions | None:
    """Sum the emissions of a bond's projects, and flag each project that cannot be covered."""
    terms = view.get(TERMS, isin)
    if not (terms and (financing := view.get(FINANCINGS, isin))):
        return None
    covered, flags = [], list(financing.flags)
    for name, on_grid in financing.projects.items():
        # Trucost's method estimates no avoided emissions for water.
        if on_grid.asset.kind in _OUTPUT_UNITS:
            found, gap = _project_totals(on_grid, terms)
            covered += [found] if found else []
            flags += [f"{gap}:{name}"] if gap else []
    if not covered:
        return Emissions({"coverage": 0.0}, {}, {}, None, flags)
    share = fsum(each.asset.project.allocation for each in covered)
    estimates = fsum(each.asset.project.allocation * each.asset.estimates for each in covered)
    level = confidence(estimates / share, share, view.policy.green.low_confidence_below)
    avoided = _sums(covered, "avoided", "tonnes") | {"coverage": min(share, 1.0)}
    output, intensities = _by_kind(covered)
    return Emissions(avoided, _emitted(covered) | intensities, output, level, flags)


def _project_totals(on_grid: AssetOnGrid, terms: Terms) -> tuple[_Covered | None, str | None]:
    """A project's totals if it has them, and any flag that it needs."""
    asset, project, flag = on_grid.asset, on_grid.asset.project, None
    if asset.carbon is None or asset.annual_units is None:
        return None, "no_project_size"
    share = project.stake
    if project.value_usd and terms.size_usd:
        share = stake(project.allocation, terms.size_usd, project.value_usd)
        share, flag = min(share, 1.0), "stake_capped" if round(share, 9) > 1 else None
    if share is None:
        return None, "no_stake"
    basis = (asset.carbon, asset.annual_units, share, on_grid.grid)
    whole_life = counted = over_years(*basis, [1.0] * asset.life_years)
    if project.refinancing:
        if not (terms.issued and (terms.maturity or terms.perpetual)):
            return None, "no_bond_term"
        counted = over_years(*basis, within_term(asset.years, terms.issued, terms.maturity))
        if not counted.years:
            return None, "outside_bond_term"
    return _Covered(asset, whole_life, counted), flag


def _sums(covered: Sequence[_Covered], figure: str, name: str) -> dict[str, float]:
    """Sum a figure per year and in total. The annual figure is a mean over each project's life."""
    annual = (getattr(each.whole_life, figure) / each.whole_life.years for each in covered)
    lifetime = (getattr(each.counted, figure) for each in covered)
    return {f"annual_{name}": fsum(annual), f"lifetime_{name}": fsum(lifetime)}


def _emitted(covered: Sequence[_Covered]) -> dict[str, float]:
    """The projects' emissions, split into embodied and operation if every project has the split."""
    figures = _sums(covered, "emitted", "tonnes")
    if all(each.counted.embodied is not None for each in covered):
        figures |= _sums(covered, "embodied", "embodied_tonnes")
        for span in ("annual", "lifetime"):
            operation = figures[f"{span}_tonnes"] - figures[f"{span}_embodied_tonnes"]
            figures[f"{span}_operation_tonnes"] = operation
    return figures


def _by_kind(covered: Sequence[_Covered]) -> tuple[dict[str, float], dict[str, float]]:
    """The output and the carbon intensity of each kind of project."""
    output, intensities = {}, {}
    for kind, (measure, intensity, scale) in _OUTPUT_UNITS.items():
        alike = [each for each in covered if each.asset.kind == kind]
        if alike:
            units = _sums(alike, "units", "units")
            output[measure] = units["annual_units"] / scale
            # A building's area counts once, and not once for each year of its life.
            delivered = units["annual_units" if kind == "buildings" else "lifetime_units"]
            intensities[intensity] = fsum(c.counted.emitted for c in alike) * scale / delivered
    return output, intensities
