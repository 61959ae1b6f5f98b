"""A company's GPF score, and the `score` signal."""

from functools import lru_cache
from typing import NamedTuple

from msgspec import Struct, field

from messages.fields import Status
from worker.engine.graph import Content, Output, Rule, RuleSet, Transaction, Trigger, View
from worker.engine.tables import Groups, Table, table
from worker.formulas.pillars import Triple
from worker.formulas.rounding import half_up
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS, Deductions
from worker.methodologies.gpf.formulas.scores import esg, governance, rescale, stars_to_points
from worker.methodologies.gpf.formulas.weights import gpf_weights
from worker.methodologies.gpf.rules.inputs import ANALYSES, CG_RATINGS, SECTOR_WEIGHTS
from worker.methodologies.gpf.rules.peers import MINIMUMS, PEERS
from worker.methodologies.vendors.rules.disagreement import DISPUTED, disagreement_flags
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligibility, Eligible


class Unrounded(NamedTuple):
    """A company's GPF score before it is rounded for publishing."""

    e: float
    s: float
    g: float
    esg: float
    weights: Triple
    flags: list[str]


class ByPillar(Struct, frozen=True, gc=False):
    e: float
    s: float
    g: float


class Figures(Struct, frozen=True, gc=False):
    """A score as published, and the sector whose mean it is in."""

    market: str
    sector: str
    vendor: str
    e: float
    s: float
    g: float
    weights: ByPillar


class ScoreSummary(Struct, frozen=True, gc=False):
    """All that valuation and credit read of a score."""

    status: Status
    esg: float | None
    flags: tuple[str, ...]


class Score(Struct, frozen=True, gc=False):
    """A company's result. Only a scored company has figures."""

    summary: ScoreSummary = field(name="verdict")
    figures: Figures | None = None


# By sector, in every market: its scored companies.
SECTOR_MEMBERS: Groups[bool] = Groups("sector-members", bool)
SCORES: Table[Score] = table("score", Score)

_NO_DEDUCTIONS = Deductions()


def unrounded(view: View, company: str, rated: Eligible) -> Unrounded:
    """GPF's steps, from the vendor's pillars to the ESG score."""
    lowest = view.get(MINIMUMS, rated.peer_group)
    assert lowest, "a rated company is among its own peers"
    deductions = view.get(DEDUCTIONS, company) or _NO_DEDUCTIONS
    flags = [*rated.flags, *deductions.flags]
    if lowest.few_peers:
        flags.append("small_market")
    (vendor_e, vendor_s, vendor_g), (less_e, less_s, less_g) = (
        rated.pillars.scores,
        deductions.points,
    )
    floor = view.policy.rescale.floor
    e = rescale("e", vendor_e, less_e, lowest.e, floor)
    s = rescale("s", vendor_s, less_s, lowest.s, floor)
    g = _governance(view, company, vendor_g, less_g, flags)
    weights = _weights(view, rated, flags)
    return Unrounded(e, s, g, esg(e, s, g, weights), weights, flags)


def _governance(view: View, company: str, vendor_g: float, less: float, flags: list[str]) -> float:
    policy = view.policy.governance
    analysis, rating = view.get(ANALYSES, company), view.get(CG_RATINGS, company)
    if not analysis:
        flags.append("no_governance_analysis")
    if not rating:
        flags.append("no_cg_rating")
        points = None
    elif rating.value.stars is None:
        points = rating.value.score
    else:
        points = stars_to_points(rating.value.stars, policy.points_per_star)
    return governance(vendor_g, less, analysis.value if analysis else None, points, policy)


def given_weights(view: View, rated: Eligible, flags: list[str]) -> tuple[Triple, float | None]:
    """The vendor's weights, from the sector or else the score, and the committee's E weight."""
    if sector := view.get(SECTOR_WEIGHTS, rated.sector):
        return sector.value.vendor_weights, sector.value.committee_e
    if rated.pillars.weights:
        return rated.pillars.weights, None
    flags.append("default_weights")
    fallback = view.policy.weights.fallback
    return (fallback.e, fallback.s, fallback.g), None


def _weights(view: View, rated: Eligible, flags: list[str]) -> Triple:
    policy = view.policy.weights
    vendor, committee_e = given_weights(view, rated, flags)
    weights = gpf_weights(vendor, committee_e, policy.g_multiplier, policy.g_min, policy.g_max)
    if committee_e is not None and committee_e > weights[0] + 1e-9:
        flags.append("committee_e_capped")
    return weights


def score(view: View, company: str) -> Score | None:
    eligibility = view.get(ELIGIBILITY, company)
    if eligibility is None:
        return None
    if not isinstance(eligibility, Eligible):
        return Score(ScoreSummary(eligibility.status, None, eligibility.flags))
    e, s, g, total, weights, flags = unrounded(view, company, eligibility)
    figures = Figures(
        eligibility.market,
        eligibility.sector,
        eligibility.vendor,
        half_up(e, 1),
        half_up(s, 1),
        half_up(g, 1),
        _published(weights),
    )
    return Score(ScoreSummary("scored", half_up(total, 1), tuple(sorted(flags))), figures)


@lru_cache(maxsize=4096)
def _published(weights: Triple) -> ByPillar:
    return ByPillar(*(half_up(weight, 4) for weight in weights))


def score_signal(view: View, company: str) -> Content | None:
    result = view.get(SCORES, company)
    if result is None:
        return None
    summary, figures = result.summary, result.figures
    flags = list(summary.flags)
    # Not part of the summary: it moves no figure, so valuation and credit do not repeat for it.
    if figures and (disputed := disagreement_flags(view, company)):
        flags = sorted(flags + disputed)
    return {
        "status": summary.status,
        "vendor": figures and figures.vendor,
        "e": figures and figures.e,
        "s": figures and figures.s,
        "g": figures and figures.g,
        "esg": summary.esg,
        "weights": figures and figures.weights,
        "flags": flags,
    }


def summary_changed(old: Score | None, new: Score | None) -> bool:
    return (old and old.summary) != (new and new.summary)


def _index_sector(
    tx: Transaction, company: str, old: Eligibility | None, new: Eligibility | None
) -> None:
    left = old.sector if isinstance(old, Eligible) else None
    joined = new.sector if isinstance(new, Eligible) else None
    if left and left != joined:
        tx.set_untracked(SECTOR_MEMBERS.of(left), company, None)
    if joined and left != joined:
        tx.set_untracked(SECTOR_MEMBERS.of(joined), company, True)


def _reach_sector(tx: Transaction, sector: str, _old: object, _new: object) -> None:
    tx.invalidate(SCORE, tx.all(SECTOR_MEMBERS.of(sector)))


def _reach_market(tx: Transaction, group: str, _old: object, _new: object) -> None:
    tx.invalidate(SCORE, tx.all(PEERS.of(group)))


SCORE = Rule(
    name="company",
    table=SCORES,
    compute=score,
    inputs=[ELIGIBILITY, DEDUCTIONS, CG_RATINGS, ANALYSES],
    policy={
        "weights": ELIGIBILITY,
        "rescale.floor": ELIGIBILITY,
        "governance.vendor": ELIGIBILITY,
        "governance.analysis": ELIGIBILITY,
        "governance.cg_rating": ELIGIBILITY,
        "governance.points_per_star": CG_RATINGS,
    },
)

RULES = RuleSet(
    rules=[SCORE],
    outputs=[Output(name="score", compute=score_signal, inputs=[SCORES, DISPUTED])],
    triggers=[
        Trigger(ELIGIBILITY, _index_sector),
        Trigger(SECTOR_WEIGHTS, _reach_sector),
        Trigger(MINIMUMS, _reach_market),
    ],
)
