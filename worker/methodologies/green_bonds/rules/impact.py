"""A bond's impact score, and the samples that its projects are ranked in."""

from math import fsum
from statistics import fmean
from typing import cast

from msgspec import Struct

from messages.green.projects import Kind
from worker.engine.facts import Fact
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.indexes import Readers
from worker.engine.tables import table
from worker.methodologies.green_bonds.formulas import impact
from worker.methodologies.green_bonds.formulas.assets import Asset, carbon
from worker.methodologies.green_bonds.formulas.grid import yearly
from worker.methodologies.green_bonds.formulas.technologies import BUILT_IN, FOSSIL_TIER, Technology
from worker.methodologies.green_bonds.rules.projects import (
    FINANCINGS,
    GRIDS,
    TECHNOLOGIES,
    AssetOnGrid,
    Financing,
    technologies,
)

RULES = RuleSet()


class Deciles(Struct, frozen=True, gc=False):
    """The decile bounds of one indicator's modelled outcomes, and whether the sample is small."""

    bounds: list[float]
    small: bool

    @classmethod
    def of(cls, outcomes: list[float]) -> "Deciles":
        return cls(impact.decile_bounds(outcomes), len(outcomes) < impact.DECILES)


class Sample(Struct, frozen=True, gc=False):
    """The modelled outcomes of one kind's technologies, in every country over the same years."""

    ranges: dict[str, Deciles]
    # Kept only if no technology has carbon factors. A project is then ranked against itself.
    mean_grids: list[float]


class ImpactScore(Struct, frozen=True, gc=False):
    """A bond's impact score, and the share of its proceeds that the score covers."""

    score: float | None
    coverage: float
    flags: list[str]


# By `kind/first year/years of life`. A sample exists only while a project is ranked in it.
SAMPLES = table("green-sample", Sample)
IMPACTS = table("green-impact", ImpactScore)

_BONDS_RANKED_IN = Readers("green-bonds-ranked-in")


@RULES.rule(SAMPLES, policy={"green.grid": SAMPLES, "green.impact.countries": SAMPLES})
def sample(view: View, key: str) -> Sample | None:
    """Model the outcomes that projects of one kind and span of years are ranked among."""
    if not _BONDS_RANKED_IN.of(view, key):
        return None
    name, first, life = key.split("/")
    kind, years = cast(Kind, name), range(int(first), int(first) + int(life))
    policy = view.policy.green
    countries = policy.impact.countries
    grids = view.rows(GRIDS, countries) if countries else view.all(GRIDS)
    mean_grids = sorted(fmean(yearly(grid, years, policy.grid)) for grid in grids.values())
    peers = [t for t in technologies(view).values() if t.kind == kind and t.tier != FOSSIL_TIER]
    modelled = [per_unit for peer in peers if (per_unit := carbon(kind, peer))]
    outcomes = {"carbon": impact.carbon_outcomes(modelled, mean_grids)}
    for peer in peers:
        for indicator, benefit in impact.other_benefits(peer).items():
            outcomes.setdefault(indicator, []).append(benefit)
    ranges = {indicator: Deciles.of(found) for indicator, found in outcomes.items() if found}
    return Sample(ranges, [] if "carbon" in ranges else mean_grids)


@RULES.rule(IMPACTS, inputs=[FINANCINGS], policy={"green.impact": FINANCINGS})
def bond_impact(view: View, isin: str) -> ImpactScore | None:
    """Compute a bond's impact score from the projects that can be ranked."""
    financing = view.get(FINANCINGS, isin)
    if financing is None:
        return None
    policy, flags = view.policy.green.impact, set(financing.flags)
    scored = []
    for name, on_grid in financing.projects.items():
        asset = on_grid.asset
        if asset.tier is None:
            flags.add(f"no_tier:{name}")
            continue
        ranks, gaps = _ranks(on_grid, view.get(SAMPLES, _sample_key(asset)) or Sample({}, []))
        if not ranks or (asset.kind != "water" and "carbon" not in ranks):
            flags.add(f"not_ranked:{name}")
            continue
        flags |= gaps
        ranking = impact.net_benefit_ranking(ranks, {name: getattr(policy, name) for name in ranks})
        score = impact.project_impact(*impact.hierarchy(asset.kind, asset.tier, policy), ranking)
        scored.append((asset.project.allocation, score))
    covered = fsum(allocation for allocation, _ in scored)
    total = impact.impact_score(scored, covered) if covered else None
    return ImpactScore(total, min(covered, 1.0), sorted(flags))


def _ranks(on_grid: AssetOnGrid, among: Sample) -> tuple[dict[str, float], set[str]]:
    """The decile rank of each indicator that applies and is known, and flags for the gaps."""
    asset, ranges = on_grid.asset, dict(among.ranges)
    ranks, flags = {}, set()
    benefits = impact.other_benefits(asset.project)
    if asset.carbon:
        benefits["carbon"] = impact.carbon_benefit(asset.carbon, fmean(on_grid.grid))
        if "carbon" not in ranges and (
            alone := impact.carbon_outcomes([asset.carbon], among.mean_grids)
        ):
            ranges["carbon"] = Deciles.of(alone)
            flags.add(f"no_peer_technology:{asset.kind}")
    for indicator in impact.INDICATORS[asset.kind]:
        if indicator in benefits and indicator in ranges:
            ranks[indicator] = impact.decile_rank(benefits[indicator], ranges[indicator].bounds)
            if ranges[indicator].small:
                flags.add(f"small_sample:{indicator}")
        else:
            flags.add(f"indicator_missing:{indicator}")
    return ranks, flags


def _sample_key(asset: Asset) -> str:
    return f"{asset.kind}/{asset.project.start_year}/{asset.life_years}"


@RULES.trigger(FINANCINGS)
def _index(tx: Transaction, isin: str, old: Financing | None, new: Financing | None) -> None:
    before, after = (
        {_sample_key(on_grid.asset) for on_grid in each.projects.values()} if each else set()
        for each in (old, new)
    )
    _BONDS_RANKED_IN.move(tx, isin, before, after)
    tx.invalidate(sample, [key for key in after - before if tx.get(SAMPLES, key) is None])
    tx.invalidate(sample, before - after)


@RULES.trigger(GRIDS)
def _grid_changed(tx: Transaction, country: str, *_: object) -> None:
    countries = tx.policy.green.impact.countries
    if not countries or country in countries:
        tx.invalidate(sample, tx.all(SAMPLES))


@RULES.trigger(TECHNOLOGIES)
def _technology_changed(
    tx: Transaction, name: str, old: Fact[Technology] | None, new: Fact[Technology] | None
) -> None:
    versions = (fact.value if fact else BUILT_IN.get(name) for fact in (old, new))
    kinds = {technology.kind for technology in versions if technology}
    tx.invalidate(sample, [key for key in tx.all(SAMPLES) if key.split("/")[0] in kinds])


@RULES.trigger(SAMPLES)
def _sample_changed(tx: Transaction, key: str, old: Sample | None, new: Sample | None) -> None:
    # The first bonds of a new sample were invalidated already, by their own projects.
    if old and new:
        tx.invalidate(bond_impact, _BONDS_RANKED_IN.of(tx, key))
