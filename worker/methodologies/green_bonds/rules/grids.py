"""Each country's grid intensities."""

from messages.green.reference import GridIntensity
from worker.engine.facts import Fields, Incoming, merge
from worker.engine.graph import Rule, RuleSet, Transaction, View
from worker.engine.tables import Table, table
from worker.methodologies.green_bonds.formulas.grid import Grid

# Both by country. Each year is a fact of its own.
GRID_YEARS: Table[Fields] = table("green-grid-years", Fields)
GRIDS: Table[Grid] = table("green-grid", list[tuple[int, float]])


def grid_intensity(tx: Transaction, event: Incoming[GridIntensity]) -> None:
    stated = {str(event.data.year): event.data.g_per_kwh}
    stored = tx.get(GRID_YEARS, event.subject)
    tx.set(GRID_YEARS, event.subject, merge(stored, stated, event.stamp))


def grid(view: View, country: str) -> Grid | None:
    years = (view.get(GRID_YEARS, country) or {}).items()
    return sorted((int(year), fact.value) for year, fact in years if fact.value is not None) or None


RULES = RuleSet(
    handlers={GridIntensity: grid_intensity},
    rules=[Rule(name="green-grid", table=GRIDS, compute=grid, inputs=[GRID_YEARS])],
)
