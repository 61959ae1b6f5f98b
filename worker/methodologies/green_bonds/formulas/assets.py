"""Combines a project and its technology to find the emissions per unit of output."""

from msgspec import Struct
from msgspec.structs import replace

from messages.green.projects import Kind
from worker.formulas.steps import step
from worker.methodologies.green_bonds.formulas.technologies import Technology, UnitFactors

GRAMS_PER_TONNE = 1e6
_HOURS_PER_YEAR = 8760


class Project(UnitFactors, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A project as stated in `messages.green.projects.GreenProject`."""

    technology: str
    country: str | None = None
    start_year: int
    allocation: float
    stake: float | None = None
    value_usd: float | None = None
    refinancing: bool = False
    assets: int = 1
    annual_mwh: float | None = None
    capacity_mw: float | None = None
    area_m2: float | None = None
    annual_passenger_km: float | None = None
    embodied_tonnes: float | None = None


class Carbon(Struct, frozen=True, gc=False):
    """Emitted and replaced amounts per unit of output. `embodied_g` is None if it is unknown."""

    replaced_g: float
    replaced_kwh: float
    own_g: float
    own_kwh: float
    embodied_g: float | None

    @property
    def needs_grid(self) -> bool:
        return bool(self.replaced_kwh or self.own_kwh)

    def business_as_usual(self, grid: float) -> float:
        """The grams that a unit of output replaces. `grid` is the grid's grams per kWh."""
        return self.replaced_g + self.replaced_kwh * grid

    def emitted(self, grid: float) -> float:
        """The grams that a unit emits over its life cycle. `grid` is the grid's grams per kWh."""
        return self.own_g + self.own_kwh * grid


class Asset(Struct, frozen=True, gc=False):
    """A project with a known technology and life. The technology fills its missing factors."""

    project: Project
    kind: Kind
    tier: int | None
    life_years: int
    annual_units: float | None
    carbon: Carbon | None
    # How many of three inputs (life, output and carbon factors) are not the project's own figures.
    estimates: int

    @property
    def years(self) -> range:
        return range(self.project.start_year, self.project.start_year + self.life_years)


_CARBON_FACTORS = (
    "lifecycle_g_per_unit",
    "embodied_g_per_unit",
    "operation_g_per_unit",
    "saved_kwh_per_unit",
    "used_kwh_per_unit",
    "replaced_g_per_unit",
)


def asset(own: Project, technology: Technology) -> Asset | None:
    """Fill a project's missing factors from its technology. None if neither gives a life."""
    borrowed = {
        name: value
        for name in UnitFactors.__struct_fields__
        if getattr(own, name) is None
        and name not in _superseded(own)
        and (value := getattr(technology, name)) is not None
    }
    project = replace(own, **borrowed)
    if (life := project.life_years) is None:
        return None
    units = _annual_units(technology.kind, project)
    if project.embodied_tonnes is not None and units:
        grams = project.embodied_tonnes * project.assets * GRAMS_PER_TONNE
        project = replace(project, embodied_g_per_unit=grams / (units * life))
    estimates = (
        ("life_years" in borrowed)
        + (technology.kind == "energy" and project.annual_mwh is None)
        + any(name in borrowed for name in _CARBON_FACTORS)
    )
    per_unit = carbon(technology.kind, project)
    return Asset(project, technology.kind, technology.tier, life, units, per_unit, estimates)


def carbon(kind: Kind, factors: UnitFactors) -> Carbon | None:
    """The carbon figures for a unit of output, or None if a factor that they need is missing."""
    replaced_g: float | None = 0.0
    replaced_kwh: float | None = 1.0
    own_kwh, operation = None, factors.operation_g_per_unit
    if kind == "transport":
        replaced_g, replaced_kwh = factors.replaced_g_per_unit, 0.0
        own_kwh = factors.used_kwh_per_unit
    elif kind in ("buildings", "water"):
        replaced_kwh = factors.saved_kwh_per_unit
    # A saving is already net of operation. An electric vehicle's operation comes from the grid.
    if operation is None and (own_kwh is not None or kind not in ("energy", "transport")):
        operation = 0.0
    if replaced_g is None or replaced_kwh is None:
        return None
    if factors.lifecycle_g_per_unit is not None:
        return Carbon(replaced_g, replaced_kwh, factors.lifecycle_g_per_unit, 0.0, None)
    embodied = factors.embodied_g_per_unit
    if embodied is None or operation is None:
        return None
    return Carbon(replaced_g, replaced_kwh, embodied + operation, own_kwh or 0.0, embodied)


@step("Output from capacity")
def generation(capacity_mw: float, capacity_factor: float) -> float:
    """MWh a year = capacity × capacity factor × 8,760 hours"""
    return capacity_mw * capacity_factor * _HOURS_PER_YEAR


def _superseded(own: Project) -> tuple[str, ...]:
    """Name the technology's factors to ignore, as the project states them in another form."""
    if own.embodied_tonnes is not None:
        return ("lifecycle_g_per_unit", "embodied_g_per_unit")
    parts = (own.embodied_g_per_unit, own.operation_g_per_unit, own.used_kwh_per_unit)
    if any(part is not None for part in parts):
        return ("lifecycle_g_per_unit",)
    return ()


def _annual_units(kind: Kind, project: Project) -> float | None:
    mwh = project.annual_mwh
    if kind == "energy" and not mwh and project.capacity_mw and project.capacity_factor:
        mwh = generation(project.capacity_mw, project.capacity_factor)
    kwh = mwh and mwh * 1000
    each = {
        "energy": kwh,
        "efficiency": kwh,
        "buildings": project.area_m2,
        "transport": project.annual_passenger_km,
    }.get(kind)
    return each and each * project.assets
