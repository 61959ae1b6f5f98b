"""A bond's projects, joined with their technologies and their countries' grids."""

from msgspec import Struct, convert

from messages.errors import InvalidEvent
from messages.green.bonds import check_allocations
from messages.green.projects import GreenProject, GreenProjectRemoved, GreenTechnology
from messages.green.reference import GridIntensity
from worker.engine.facts import Fact, Fields, Incoming, Update, merge, set_fact, set_fields
from worker.engine.graph import RuleSet, View
from worker.engine.indexes import index_by
from worker.engine.tables import Table, table
from worker.methodologies.green_bonds.formulas.assets import Asset, Project, asset
from worker.methodologies.green_bonds.formulas.grid import GridYear, GridYears, is_held, yearly
from worker.methodologies.green_bonds.formulas.technologies import BUILT_IN, Technology

RULES = RuleSet()


class AssetOnGrid(Struct, frozen=True, gc=False):
    """An asset with its grid intensity in each year of its life, or zeros if it needs no grid."""

    asset: Asset
    grid: list[float]


class Financing(Struct, frozen=True, gc=False):
    """A bond's projects that can be assessed, by id. Flags name the other projects."""

    projects: dict[str, AssetOnGrid]
    flags: list[str]


# By project id. None is a project that was removed.
Projects = dict[str, Fact[Project | None]]

TECHNOLOGIES = table("green-technology", Fact[Technology])
# These two are by country. Each year is a fact of its own.
GRID_YEARS = table("green-grid-years", Fields)
GRIDS: Table[GridYears] = table("green-grid", list[GridYear])
# These two are by ISIN.
PROJECTS = table("green-projects", Projects)
FINANCINGS = table("green-financing", Financing)

_BONDS_IN = index_by(
    RULES, "green-bonds-in", PROJECTS, lambda row: (p.country for p in _current(row).values())
)
_BONDS_USING = index_by(
    RULES, "green-bonds-using", PROJECTS, lambda row: (p.technology for p in _current(row).values())
)


@RULES.handler(GridIntensity)
def grid_intensity(_: View, event: Incoming[GridIntensity]) -> Update:
    """Store a country's grid intensity for one year."""
    return set_fields(GRID_YEARS, event, {str(event.data.year): event.data.g_per_kwh})


@RULES.rule(GRIDS, inputs=[GRID_YEARS])
def country_grid(view: View, country: str) -> GridYears | None:
    """List a country's known grid intensities in order of year."""
    years = view.get(GRID_YEARS, country) or {}
    grid = [GridYear(int(year), one.value) for year, one in years.items() if one.value is not None]
    return sorted(grid) or None


@RULES.handler(GreenTechnology, clearable=TECHNOLOGIES)
def green_technology(_: View, event: Incoming[GreenTechnology]) -> Update:
    """Store a technology. Without a tier, it keeps the tier of the built-in one it replaces."""
    stated = event.data.model_dump()
    built_in = BUILT_IN.get(event.subject)
    if built_in and built_in.kind == event.data.kind and event.data.tier is None:
        stated["tier"] = built_in.tier
    return set_fact(TECHNOLOGIES, event, convert(stated, Technology))


@RULES.handler(GreenProject, GreenProjectRemoved)
def green_project(_: View, event: Incoming[GreenProject] | Incoming[GreenProjectRemoved]) -> Update:
    """Store or remove a project, unless the bond's allocations would then exceed its proceeds."""
    data = event.data
    project = convert(data.model_dump(), Project) if isinstance(data, GreenProject) else None

    def apply(stored: Projects | None) -> Projects:
        projects = merge(stored, {data.project_id: project}, event.stamp)
        try:
            check_allocations(each.allocation for each in _current(projects).values())
        except ValueError as error:
            raise InvalidEvent(
                f"data.allocation: {error} with the bond's other projects; lower or remove one "
                "first"
            ) from None
        return projects

    return Update(PROJECTS, event.subject, apply)


def technologies(view: View) -> dict[str, Technology]:
    """Every technology. A stated technology replaces the built-in one with the same name."""
    return BUILT_IN | {name: fact.value for name, fact in view.all(TECHNOLOGIES).items()}


@RULES.rule(
    FINANCINGS,
    inputs=[PROJECTS, _BONDS_IN.link(GRIDS), _BONDS_USING.link(TECHNOLOGIES)],
    policy={"green.grid": PROJECTS},
)
def financing(view: View, isin: str) -> Financing | None:
    """Join each of a bond's projects with its technology and grid, or flag what it lacks."""
    projects = _current(view.get(PROJECTS, isin))
    assets, flags = {}, set()
    for name, project in sorted(projects.items()):
        found = _on_grid(view, project)
        if isinstance(found, str):
            flags.add(f"{found}:{name}")
            continue
        assets[name], held = found
        if held:
            flags.add(f"grid_held:{project.country}")
    return Financing(assets, sorted(flags)) if projects else None


def _on_grid(view: View, project: Project) -> tuple[AssetOnGrid, bool] | str:
    """Give a project with its grid and the result of `is_held`, or a flag for a missing input."""
    given = view.get(TECHNOLOGIES, project.technology)
    technology = given.value if given else BUILT_IN.get(project.technology)
    if technology is None:
        return "unknown_technology"
    built = asset(project, technology)
    if built is None:
        return "no_asset_life"
    if built.carbon is None and built.kind != "water":
        # Tonnes for the whole asset cannot be converted to grams per unit without its output.
        unspread = project.embodied_tonnes is not None and not built.annual_units
        return "no_project_size" if unspread else "no_factor"
    if built.carbon is None or not built.carbon.needs_grid:
        return AssetOnGrid(built, [0.0] * built.life_years), False
    grid = view.get(GRIDS, project.country) if project.country else None
    if grid is None:
        return "no_grid"
    policy = view.policy.green.grid
    return AssetOnGrid(built, yearly(grid, built.years, policy)), is_held(grid, built.years, policy)


def _current(projects: Projects | None) -> dict[str, Project]:
    return {name: fact.value for name, fact in (projects or {}).items() if fact.value}
