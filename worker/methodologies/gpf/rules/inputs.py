"""The facts that GPF adds to a vendor's: sector weights, CG ratings and its own analysis."""

from msgspec import Struct

from messages.gpf import CgRating, GovernanceAnalysis, SectorWeights
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import RuleSet, View
from worker.engine.tables import table
from worker.formulas.pillars import Triple

RULES = RuleSet()


class SectorInput(Struct, frozen=True, gc=False):
    """The vendor's weights for a sector, and the E weight that the committee chose."""

    vendor_weights: Triple
    committee_e: float | None


class CgGrade(Struct, frozen=True, omit_defaults=True, gc=False):
    """A corporate governance rating, as stars or as a score."""

    stars: float | None = None
    score: float | None = None


SECTOR_WEIGHTS = table("sector-weights", Fact[SectorInput])
CG_RATINGS = table("cg-rating", Fact[CgGrade])
ANALYSES = table("governance-analysis", Fact[float])


@RULES.handler(SectorWeights, clearable=SECTOR_WEIGHTS)
def sector_weights(_: View, event: Incoming[SectorWeights]) -> Update:
    data = event.data
    return set_fact(SECTOR_WEIGHTS, event, SectorInput((data.e, data.s, data.g), data.committee_e))


@RULES.handler(CgRating, clearable=CG_RATINGS)
def cg_rating(_: View, event: Incoming[CgRating]) -> Update:
    return set_fact(CG_RATINGS, event, CgGrade(event.data.stars, event.data.score))


@RULES.handler(GovernanceAnalysis, clearable=ANALYSES)
def governance_analysis(_: View, event: Incoming[GovernanceAnalysis]) -> Update:
    return set_fact(ANALYSES, event, event.data.score)
