"""Avoided emissions and impact. The first figures are those worked in docs/methods."""

import pytest

from tests.support.events import event
from tests.support.green import A, B, bond, grid, project, technology

STREAM = "green-bond"


def worked_grids():
    return grid("ES", {2021: 200, 2031: 100}) + grid("TH", {2021: 500})


def wind_farm():
    size = {"annual_mwh": None, "capacity_mw": 50, "capacity_factor": 0.3}
    money = {"allocation": 0.4, "stake": None, "value_usd": 80e6}
    where = {"technology": "onshore_wind", "country": "ES", "start_year": 2021}
    return project(A, "wind", **size, **money, **where)


def office():
    factors = {"area_m2": 20_000, "saved_kwh_per_unit": 60, "embodied_tonnes": 10_000}
    years = {"start_year": 2021, "life_years": 50}
    money = {"allocation": 0.2, "stake": 0.25}
    return project(A, "office", technology="new_building", **factors, **years, **money)


def railway():
    factors = {"replaced_g_per_unit": 150, "used_kwh_per_unit": 0.08, "embodied_g_per_unit": 20}
    size = {"annual_passenger_km": 200e6, "start_year": 2015, "life_years": 40}
    money = {"allocation": 0.4, "stake": 0.1, "refinancing": True}
    return project(A, "rail", technology="electric_rail", **factors, **size, **money)


def result(universe, *events):
    universe.send(*events)
    assert universe.dead() == []
    return universe.latest(STREAM)[A]


def ten_year_bond():
    return bond(issued="2021-01-01", maturity="2031-01-01")


@pytest.mark.parametrize(
    ("financed", "annual", "lifetime", "intensity", "impact"),
    [
        (wind_farm, 7654.1, 153_081, {"tonnes_per_gwh": 11}, 87.5),
        (office, 100, 5000, {"tonnes_per_m2": 0.5}, 87),
        (railway, 1800, 18_000, {"tonnes_per_passenger_km": 0.00006}, 72),
    ],
)
def test_the_worked_projects(universe, financed, annual, lifetime, intensity, impact):
    got = result(universe, worked_grids(), ten_year_bond(), financed())
    assert (got["avoided"]["annual_tonnes"], got["avoided"]["lifetime_tonnes"]) == (
        annual,
        lifetime,
    )
    assert intensity.items() <= got["emissions"].items()
    assert got["impact_score"] == impact


def test_the_worked_bond(universe):
    got = result(universe, worked_grids(), ten_year_bond(), wind_farm(), office(), railway())
    assert got["avoided"] == {
        "annual_tonnes": 9554.1,
        "lifetime_tonnes": 176_081,
        "annual_tonnes_per_usd_million": 95.54,
        "lifetime_tonnes_per_usd_million": 1760.81,
        "coverage": 1,
        "confidence": "moderate",
    }
    assert (got["impact_score"], got["impact_coverage"]) == (81.2, 1)


def test_an_efficiency_project_saves_at_the_grid_s_intensity(universe):
    lamps = project(technology="efficient_products", annual_mwh=2, assets=500, embodied_tonnes=0.4)
    got = result(universe, grid("TH", {2020: 500}), bond(), lamps)
    # 1,000 MWh × 0.5 t × 20 years, less 500 × 0.4 t.
    assert (got["avoided"]["lifetime_tonnes"], got["avoided"]["confidence"]) == (9800, "high")
    assert got["emissions"]["lifetime_embodied_tonnes"] == 200
    assert got["output"]["annual_mwh_saved"] == 1000


@pytest.mark.parametrize(("start_year", "grams"), [(1980, 600), (2025, 450), (2055, 300)])
def test_a_grid_is_flat_before_2000_and_after_2050(universe, start_year, grams):
    sloping = grid("TH", {1990: 660, 2060: 240})
    got = result(universe, sloping, bond(), project(start_year=start_year, life_years=1))
    assert got["avoided"]["lifetime_tonnes"] == grams - 48
    assert "grid_held:TH" not in got["flags"]


@pytest.mark.parametrize(
    ("maturity", "lifetime"), [("2024-07-02", 452 * 2.5), ("perpetual", 452 * 3 + 252 * 15)]
)
def test_a_refinancing_counts_the_grid_of_the_bond_s_own_years(universe, maturity, lifetime):
    terms = bond(issued="2022-01-01", maturity=maturity)
    got = result(universe, grid("TH", {2024: 500, 2025: 300}), terms, project(refinancing=True))
    assert got["avoided"]["lifetime_tonnes"] == lifetime
    assert got["avoided"]["annual_tonnes"] == (452 * 5 + 252 * 15) / 20


def test_a_project_dirtier_than_its_grid_avoids_less_than_nothing(universe):
    got = result(universe, grid("TH", {2020: 500}), bond(), project(technology="coal"))
    assert (got["avoided"]["annual_tonnes"], got["impact_score"]) == (-320, 4)


@pytest.mark.parametrize(
    ("fields", "flag", "impact_coverage"),
    [
        ({"technology": "fusion"}, "unknown_technology", 0.6),
        ({"country": "LA"}, "no_grid", 0.6),
        ({"country": None}, "no_grid", 0.6),
        ({"technology": "new_building", "area_m2": 9}, "no_factor", 0.6),
        ({"embodied_tonnes": 50}, "no_factor", 0.6),
        ({"life_years": None}, "no_asset_life", 0.6),
        ({"annual_mwh": None, "capacity_mw": 5}, "no_project_size", 1),
        ({"stake": None}, "no_stake", 1),
        ({"refinancing": True}, "no_bond_term", 1),
    ],
)
def test_a_gap_leaves_its_share_uncovered_and_flagged(universe, fields, flag, impact_coverage):
    both = [project(allocation=0.6), project(A, "q", allocation=0.4, **fields)]
    got = result(universe, grid("TH", {2020: 500}), bond(), both)
    assert (got["avoided"]["annual_tonnes"], got["avoided"]["coverage"]) == (452, 0.6)
    assert got["impact_coverage"] == impact_coverage
    assert {f"{flag}:q", "avoided_coverage_partial"} <= set(got["flags"])


def test_a_bond_with_nothing_covered_says_why_until_its_technology_comes(universe):
    got = result(universe, grid("TH", {2020: 500}), bond(), project(technology="fusion"))
    assert (got["avoided"]["annual_tonnes"], got["avoided"]["coverage"]) == (None, 0)
    assert "unknown_technology:p" in got["flags"]
    got = result(universe, technology("fusion", "energy", tier=1, lifecycle_g_per_unit=5))
    assert (got["avoided"]["annual_tonnes"], got["impact_score"]) == (495, 100)


def test_water_is_ranked_on_its_own_hierarchy_and_has_no_avoided_emissions(universe):
    peers = [technology(f"w{n}", "water", saved_water_litres_per_unit=n) for n in range(1, 11)]
    plant = project(technology="desalination", saved_water_litres_per_unit=7.5)
    got = result(universe, peers, bond(), plant)
    # Tier 3 and the eighth decile: 62.5 × 0.7 + 80 × 0.3.
    assert (got["impact_score"], got["avoided"]["coverage"]) == (67.8, 0)


def test_indicators_are_weighted_70_20_10(universe):
    peers = [
        technology(f"t{n}", "energy", saved_water_litres_per_unit=n, saved_waste_g_per_unit=n)
        for n in range(1, 11)
    ]
    best = {
        "lifecycle_g_per_unit": 0,
        "saved_water_litres_per_unit": 5,
        "saved_waste_g_per_unit": 0,
    }
    got = result(universe, grid("TH", {2020: 500}), peers, bond(), project(**best))
    assert got["impact_score"] == 95.3  # 75 + 0.25 × (0.7 × 100 + 0.2 × 50 + 0.1 × 10)


def test_a_grid_reaches_bonds_with_projects_there_and_those_ranked_against_it(universe):
    grids = [grid(country, {2020: 500}) for country in ("TH", "ES", "LA")]
    spain = {"country": "ES", "technology": "onshore_wind"}
    policy = event("policy.changed", green={"impact": {"countries": ["ES", "TH"]}})
    universe.send(policy, grids, bond(A), bond(B), project(A), project(B, **spain))

    signals = universe.send(grid("TH", {2020: 900}))
    assert universe.recomputed["green-avoided"] == {A}
    assert universe.recomputed["green-impact"] == {A, B}
    assert signals[STREAM, A]["avoided"]["annual_tonnes"] == 852
    spanish = signals[STREAM, B]
    assert spanish["avoided"] == spanish["previous"]["avoided"]
    assert spanish["impact_score"] < spanish["previous"]["impact_score"]

    assert universe.send(grid("LA", {2020: 100})) == {}
    assert universe.recomputed == {"green-grid": {"LA"}}


def test_projects_above_the_proceeds_are_refused_until_one_makes_room(universe):
    universe.send(grid("TH", {2020: 500}), bond(), project(allocation=0.7))
    assert universe.send(project(A, "q", allocation=0.33)) == {}
    [reason] = universe.reasons()
    assert "data.allocation" in reason
    assert "got 103%" in reason
    universe.send(
        event("green.project.removed", A, project_id="p"), project(A, "q", allocation=0.33)
    )
    assert universe.latest(STREAM)[A]["avoided"]["coverage"] == 0.33
