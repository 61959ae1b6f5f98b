"""A company's GPF score, and the `score` signal."""

from functools import lru_cache

from msgspec import Struct, field
from msgspec.structs import astuple

from messages.fields import Status
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.indexes import Readers, move_in_lists
from worker.engine.tables import Groups, table
from worker.formulas.pillars import Triple
from worker.formulas.rounding import half_up
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS, Deductions
from worker.methodologies.gpf.formulas.scores import (
    esg,
    governance,
    overridden,
    rescale,
    stars_to_points,
)
from worker.methodologies.gpf.formulas.weights import gpf_weights
from worker.methodologies.gpf.rules.inputs import ANALYSES, CG_RATINGS, SECTOR_WEIGHTS
from worker.methodologies.gpf.rules.overrides import IN_FORCE
from worker.methodologies.gpf.rules.peers import FOLLOWERS, MINIMUMS, NO_PEERS, PEERS
from worker.methodologies.vendors.rules.disagreement import DISPUTED, disagreement_flags
from worker.methodologies.vendors.rules.eligibility import (
    ELIGIBILITY,
    Eligibility,
    Eligible,
    Ineligible,
    Inherits,
)

RULES = RuleSet()


class Unrounded(Struct, frozen=True):
    """A company's GPF score before it is rounded for publishing."""

    e: float
    s: float
    g: float
    esg: float
    weights: Triple
    flags: list[str]


class ByPillar(Struct, frozen=True, gc=False):
    """The weights of E, S and G as they are published."""

    e: float
    s: float
    g: float


class ScoreFigures(Struct, frozen=True, omit_defaults=True, gc=False):
    """A company's published pillars and weights, with its market, sector and vendor."""

    market: str
    sector: str
    vendor: str
    e: float
    s: float
    g: float
    weights: ByPillar
    # The ancestor whose score, market and sector these are. A company that inherits is not a peer.
    inherited_from: str | None = None


class ScoreSummary(Struct, frozen=True, gc=False):
    """The part of a score that the valuation and credit signals read."""

    status: Status
    esg: float | None
    flags: tuple[str, ...]


class Score(Struct, frozen=True, gc=False):
    """A company's result. Only a scored company has figures."""

    summary: ScoreSummary = field(name="verdict")
    figures: ScoreFigures | None = None


SCORES = table("score", Score)
# The scored companies of each sector in every market, and of each vendor's industry.
SECTOR_MEMBERS = Groups("sector-members", bool)
_INDUSTRY_MEMBERS = Readers("industry-members")
# By company: the companies that inherit its score.
_HEIRS = table("heirs", list[str])
# The companies whose score has the flag `default_weights`.
ON_DEFAULT_WEIGHTS = table("on-default-weights", bool)

_NO_DEDUCTIONS = Deductions()


def unrounded(view: View, company: str, eligibility: Eligible | Inherits) -> Unrounded:
    """A company's unrounded score, from the model or an ancestor, with any override applied."""
    if isinstance(eligibility, Eligible):
        result = modelled(view, company, eligibility)
    else:
        result = _inherited(view, company, eligibility.ancestor)
    if not (override := view.get(IN_FORCE, company)):
        return result
    e, s, g = (
        figure if own is None else overridden(pillar, figure, own)
        for pillar, figure, own in (
            ("e", result.e, override.e),
            ("s", result.s, override.s),
            ("g", result.g, override.g),
        )
    )
    flags = [*{*result.flags, "overridden"}]
    return Unrounded(e, s, g, esg(e, s, g, result.weights), result.weights, flags)


def modelled(view: View, company: str, rated: Eligible) -> Unrounded:
    """Apply GPF's steps, from the vendor's pillars to the ESG score."""
    lowest = view.get(MINIMUMS, rated.peer_group) or NO_PEERS
    deductions = view.get(DEDUCTIONS, company) or _NO_DEDUCTIONS
    flags = [*rated.flags, *deductions.flags, *lowest.flags]
    vendor_e, vendor_s, vendor_g = rated.pillars.scores
    less_e, less_s, less_g = deductions.points
    if (
        (less_e and vendor_e - less_e < lowest.e - 1e-9)
        or (less_s and vendor_s - less_s < lowest.s - 1e-9)
        or (less_g and vendor_g - less_g < -1e-9)
    ):
        flags.append("deduction_at_floor")
    floor = view.policy.rescale.floor
    e = rescale("e", vendor_e, less_e, lowest.e, floor)
    s = rescale("s", vendor_s, less_s, lowest.s, floor)
    g = _governance(view, company, vendor_g, less_g, flags)
    weights = _weights(view, rated, flags)
    return Unrounded(e, s, g, esg(e, s, g, weights), weights, flags)


def _inherited(view: View, company: str, ancestor: str) -> Unrounded:
    """An ancestor's score as it is published, with the flags of the company's own cases."""
    own = view.get(DEDUCTIONS, company) or _NO_DEDUCTIONS
    e, s, g, total, weights, flags = astuple(unrounded(view, ancestor, _eligible(view, ancestor)))
    shares = _published(weights)
    return Unrounded(
        half_up(e, 1),
        half_up(s, 1),
        half_up(g, 1),
        half_up(total, 1),
        (shares.e, shares.s, shares.g),
        [*{*flags, *own.flags}, f"score_from_parent:{ancestor}"],
    )


def _eligible(view: View, ancestor: str) -> Eligible:
    eligibility = view.get(ELIGIBILITY, ancestor)
    assert isinstance(eligibility, Eligible), (
        "only an ancestor with its own score is inherited from"
    )
    return eligibility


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
    """The vendor's weights and the committee's E: by sector, by industry, or from the score."""
    for name in (rated.sector, rated.pillars.industry):
        if name and (given := view.get(SECTOR_WEIGHTS, name)):
            return given.value.vendor_weights, given.value.committee_e
    if rated.pillars.weights:
        return rated.pillars.weights, None
    flags.append("default_weights")
    fallback = view.policy.weights.fallback
    return (fallback.e, fallback.s, fallback.g), None


def _weights(view: View, rated: Eligible, flags: list[str]) -> Triple:
    policy = view.policy.weights
    vendor, committee_e = given_weights(view, rated, flags)
    e, s, g = gpf_weights(vendor, committee_e, policy.g_multiplier, policy.g_min, policy.g_max)
    if committee_e is not None and committee_e > e + 1e-9:
        flags.append("committee_e_capped")
    return e, s, g


@RULES.rule(
    SCORES,
    inputs=[ELIGIBILITY, DEDUCTIONS, CG_RATINGS, ANALYSES, IN_FORCE],
    policy={
        "weights": ELIGIBILITY,
        "rescale.floor": ELIGIBILITY,
        "governance.vendor": ELIGIBILITY,
        "governance.analysis": ELIGIBILITY,
        "governance.cg_rating": ELIGIBILITY,
        "governance.points_per_star": CG_RATINGS,
    },
    name="company",
)
def score(view: View, company: str) -> Score | None:
    eligibility = view.get(ELIGIBILITY, company)
    if eligibility is None:
        return None
    if isinstance(eligibility, Ineligible):
        return Score(ScoreSummary(eligibility.status, None, eligibility.flags))
    e, s, g, total, weights, flags = astuple(unrounded(view, company, eligibility))
    if isinstance(eligibility, Eligible):
        rated, ancestor = eligibility, None
    else:
        rated, ancestor = _eligible(view, eligibility.ancestor), eligibility.ancestor
    pillars = half_up(e, 1), half_up(s, 1), half_up(g, 1)
    figures = ScoreFigures(
        rated.market, rated.sector, rated.vendor, *pillars, _published(weights), ancestor
    )
    return Score(ScoreSummary("scored", half_up(total, 1), tuple(sorted(flags))), figures)


@lru_cache(maxsize=4096)
def _published(weights: Triple) -> ByPillar:
    return ByPillar(*(half_up(weight, 4) for weight in weights))


@RULES.output("score", inputs=[SCORES, DISPUTED])
def score_signal(view: View, company: str) -> Content | None:
    result = view.get(SCORES, company)
    if result is None:
        return None
    summary, figures = result.summary, result.figures
    flags = list(summary.flags)
    # A disagreement changes no figure. It is not in the summary, so only this signal is resent.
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


class _Listing(Struct, frozen=True, gc=False):
    """The keys under which a company is listed in the sector, industry and heir indexes."""

    sector: tuple[str, ...] = ()
    industry: tuple[str, ...] = ()
    ancestor: tuple[str, ...] = ()


def _listing(one: Eligibility | None) -> _Listing:
    if isinstance(one, Eligible):
        return _Listing((one.sector,), (one.pillars.industry,) if one.pillars.industry else ())
    return _Listing(ancestor=(one.ancestor,)) if isinstance(one, Inherits) else _Listing()


@RULES.trigger(ELIGIBILITY)
def _index(tx: Transaction, company: str, old: Eligibility | None, new: Eligibility | None) -> None:
    left, joined = _listing(old), _listing(new)
    if left != joined:
        for sector in {*left.sector} ^ {*joined.sector}:
            tx.set_untracked(SECTOR_MEMBERS.of(sector), company, sector in joined.sector or None)
        _INDUSTRY_MEMBERS.move(tx, company, left.industry, joined.industry)
        move_in_lists(tx, _HEIRS, company, left.ancestor, joined.ancestor)


@RULES.trigger(SECTOR_WEIGHTS)
def _reach_sector(tx: Transaction, sector: str, _old: object, _new: object) -> None:
    tx.invalidate(score, [*tx.all(SECTOR_MEMBERS.of(sector)), *_INDUSTRY_MEMBERS.of(tx, sector)])


@RULES.trigger(MINIMUMS)
def _reach_market(tx: Transaction, group: str, _old: object, _new: object) -> None:
    tx.invalidate(score, [*tx.all(PEERS.of(group)), *FOLLOWERS.of(tx, group)])


@RULES.trigger(SCORES)
def _score_changed(tx: Transaction, company: str, old: Score | None, new: Score | None) -> None:
    if heirs := tx.get(_HEIRS, company):
        tx.invalidate(score, heirs)
    is_default = new is not None and "default_weights" in new.summary.flags
    if is_default != (old is not None and "default_weights" in old.summary.flags):
        tx.set_untracked(ON_DEFAULT_WEIGHTS, company, is_default or None)
