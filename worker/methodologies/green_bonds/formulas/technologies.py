"""Technologies and their factors, and the built-in table of them."""

from msgspec import Struct

from messages.green.projects import Kind


class UnitFactors(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """The figures of a project or technology, as in `messages.green.projects.Factors`."""

    life_years: int | None = None
    capacity_factor: float | None = None
    lifecycle_g_per_unit: float | None = None
    embodied_g_per_unit: float | None = None
    operation_g_per_unit: float | None = None
    saved_kwh_per_unit: float | None = None
    used_kwh_per_unit: float | None = None
    replaced_g_per_unit: float | None = None
    saved_water_litres_per_unit: float | None = None
    saved_waste_g_per_unit: float | None = None


class Technology(UnitFactors, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A technology's default factors, its tier in the hierarchy, and their source."""

    kind: Kind
    tier: int | None = None
    reference: str


FOSSIL_TIER = 5

_IPCC = "IPCC AR5 WG III, table A.III.2, life-cycle median"
_TABLE_5 = "Trucost, table 5"
_ASSUMED = "an assumption from Trucost's table 4"

# gCO2e/kWh, tier, and where the tier comes from.
_POWER = {
    "onshore_wind": (11.0, 1, _TABLE_5),
    "offshore_wind": (12.0, 1, _TABLE_5),
    "utility_solar": (48.0, 1, _TABLE_5),
    "rooftop_solar": (41.0, 1, _TABLE_5),
    "concentrated_solar": (27.0, 1, _TABLE_5),
    "small_hydro": (24.0, 1, _TABLE_5),
    "large_hydro": (24.0, 1, _TABLE_5),
    "tropical_large_hydro": (24.0, 4, _TABLE_5),
    "geothermal": (38.0, 1, _ASSUMED),
    "ocean": (17.0, 1, _ASSUMED),
    "biomass": (230.0, 2, _ASSUMED),
    "nuclear": (12.0, 4, _ASSUMED),
    "gas": (490.0, FOSSIL_TIER, _ASSUMED),
    "coal": (820.0, FOSSIL_TIER, _ASSUMED),
}

# The other technologies of Trucost's table 5. They have a tier, but no built-in factors.
_TIERS: dict[Kind, dict[str, int]] = {
    "efficiency": {"energy_management": 1, "industrial_efficiency": 3, "efficient_products": 3},
    "buildings": {"new_building": 2, "building_refurbishment": 3},
    "transport": {
        "electric_rail": 2,
        "electric_road": 2,
        "combustion_rail": 3,
        "combustion_road": 3,
    },
    "water": {
        "wastewater_recycling": 1,
        "wastewater_treatment": 1,
        "water_loss_reduction": 2,
        "enhanced_irrigation": 2,
        "desalination": 3,
        "water_conservation": 4,
        "water_metering": 4,
    },
}

BUILT_IN = {
    name: Technology(
        kind="energy", tier=tier, lifecycle_g_per_unit=grams, reference=f"{_IPCC}; tier: {why}"
    )
    for name, (grams, tier, why) in _POWER.items()
} | {
    name: Technology(kind=kind, tier=tier, reference=f"tier: {_TABLE_5}")
    for kind, tiers in _TIERS.items()
    for name, tier in tiers.items()
}
