"""The `sector` signal: the means of a sector's published scores in one market."""

from msgspec import Struct
from msgspec.structs import astuple

from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.tables import table
from worker.formulas.rounding import mean_of_tenths
from worker.methodologies.gpf.rules.scores import SCORES, Score

RULES = RuleSet()


class SectorTotals(Struct, frozen=True, array_like=True, gc=False):
    """A sector's sums of published scores. They are in whole tenths, so they stay exact."""

    companies: int = 0
    e: int = 0
    s: int = 0
    g: int = 0
    esg: int = 0

    def exchanged(self, old: "SectorTotals", new: "SectorTotals") -> "SectorTotals":
        """The sums without `old`, and with `new`."""
        return SectorTotals(
            self.companies - old.companies + new.companies,
            self.e - old.e + new.e,
            self.s - old.s + new.s,
            self.g - old.g + new.g,
            self.esg - old.esg + new.esg,
        )


SECTOR_TOTALS = table("sector-totals", SectorTotals)

_NOTHING = SectorTotals()


@RULES.output("sector", inputs=[SECTOR_TOTALS])
def sector_signal(view: View, sector: str) -> Content:
    companies, e, s, g, esg = astuple(view.get(SECTOR_TOTALS, sector) or _NOTHING)
    return {
        "status": "scored" if companies else "unscored",
        "companies": companies,
        "e": mean_of_tenths(e, companies),
        "s": mean_of_tenths(s, companies),
        "g": mean_of_tenths(g, companies),
        "esg": mean_of_tenths(esg, companies),
        "flags": [],
    }


def _contribution(score: Score | None) -> tuple[str | None, SectorTotals]:
    """The sector that a score counts in, and the amounts that it adds to the sector's sums."""
    if not (score and (figures := score.figures)) or (esg := score.summary.esg) is None:
        return None, _NOTHING
    if figures.inherited_from:
        return None, _NOTHING
    e, s, g = figures.e, figures.s, figures.g
    tenths = SectorTotals(1, round(e * 10), round(s * 10), round(g * 10), round(esg * 10))
    return f"{figures.market}/{figures.sector}", tenths


@RULES.trigger(SCORES)
def _score_changed(tx: Transaction, _: str, old: Score | None, new: Score | None) -> None:
    (left, taken), (joined, given) = _contribution(old), _contribution(new)
    if left and left != joined:
        _exchange(tx, left, taken, _NOTHING)
    if joined:
        _exchange(tx, joined, taken if left == joined else _NOTHING, given)


def _exchange(tx: Transaction, sector: str, old: SectorTotals, new: SectorTotals) -> None:
    totals = (tx.get(SECTOR_TOTALS, sector) or _NOTHING).exchanged(old, new)
    tx.set(SECTOR_TOTALS, sector, totals if totals.companies else None)
