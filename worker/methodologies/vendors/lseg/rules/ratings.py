"""A company's LSEG category, pillar and ESG scores for each year, and the pillars for GPF."""

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from messages.lseg import CATEGORIES, CATEGORIES_OF, LsegWeights
from worker.engine.facts import Fact, Fields, Incoming, Update, set_fact, value_of
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.history import heads
from worker.engine.indexes import index_by
from worker.engine.tables import table
from worker.formulas.moments import Moment
from worker.formulas.pillars import PILLARS, Triple
from worker.methodologies.issuers.rules.companies import PROFILES, Profile
from worker.methodologies.vendors.lseg.formulas.industries import (
    DEFAULT_MAGNITUDES,
    EQUAL_MAGNITUDES,
    industry_key,
)
from worker.methodologies.vendors.lseg.formulas.percentiles import percentile
from worker.methodologies.vendors.lseg.formulas.scores import (
    esg_score,
    pillar_score,
    pillar_weights,
)
from worker.methodologies.vendors.lseg.rules.filings import (
    CATEGORY_RANKS,
    FISCAL_YEARS,
    FiledYear,
    FiscalYears,
    industry_of,
)
from worker.methodologies.vendors.lseg.rules.own_scores import OWN_SCORES, own_score
from worker.methodologies.vendors.lseg.rules.ranking import Places
from worker.methodologies.vendors.rules.stated import STATED, Pillars, stated_pillars

RULES = RuleSet()

Magnitudes = dict[str, float]


class YearScores(Struct, frozen=True, array_like=True, gc=False):
    """One year's scores out of 100, unrounded. Pillars that the vendor states have no year."""

    year: int | None
    definitive: bool
    e: float | None
    s: float | None
    g: float | None
    esg: float | None
    # The vendor's own ESGC, where that is in use.
    esgc: float | None = None


class LsegRating(Struct, frozen=True, array_like=True, gc=False):
    """A company's LSEG scores before controversies."""

    industry: str
    # The newest year comes first, and the fields below are about that year.
    years: tuple[YearScores, ...]
    categories: dict[str, float]
    flags: tuple[str, ...]
    pillars: Pillars | None


WEIGHTS = table("lseg-weights", Fact[Magnitudes])
RATINGS = table("lseg-rating", LsegRating)
# By industry group: the companies that have a rating.
MEMBERS = index_by(RULES, "lseg-members", RATINGS, lambda rated: [rated.industry])


@RULES.handler(LsegWeights, clearable=WEIGHTS, key=industry_key)
def weights(_: View, event: Incoming[LsegWeights]) -> Update:
    """Store the magnitudes of an industry group's categories."""
    return set_fact(
        WEIGHTS, replace(event, subject=industry_key(event.subject)), event.data.weights
    )


@RULES.rule(
    RATINGS,
    inputs=[
        FISCAL_YEARS,
        CATEGORY_RANKS.places,
        STATED["lseg"],
        heads(STATED["lseg"]),
        MEMBERS.link(WEIGHTS),
    ],
    policy={"lseg.min_peers": FISCAL_YEARS},
)
def rating(view: View, company: str) -> LsegRating | None:
    """Compute a company's scores for each year. Stated pillars replace an older or open year."""
    profile, fiscal = view.get(PROFILES, company), view.get(FISCAL_YEARS, company)
    fields = view.get(STATED["lseg"], company) or {}
    given = any(value_of(fields, name) is not None for name in (*PILLARS, *OWN_SCORES))
    if profile is None or profile.removed or not (fiscal or given):
        return None
    industry = industry_of(profile)
    magnitudes, flags = _magnitudes(view, industry)
    shares = pillar_weights(magnitudes)
    stated = stated_pillars(view, "lseg", company, absorbs=False)
    stated = stated and replace(stated, industry=profile.industry_group)
    if fiscal is None:
        scores, flags = _as_stated(view, company, fields, stated, shares, flags)
        return LsegRating(industry, (scores,), {}, tuple(sorted(flags)), stated)

    places = view.get(CATEGORY_RANKS.places, company) or {}
    by_year = [_categories(year, places) for year in fiscal.years]
    years = [
        _roll_up(year, categories, magnitudes, shares)
        for year, categories in zip(fiscal.years, by_year, strict=True)
    ]
    latest, gaps = fiscal.years[0], _gaps(fiscal, profile, places, view.policy.lseg.min_peers)
    if stated and (not latest.closed or any(_is_newer(fields, p, latest) for p in PILLARS)):
        scores, flags = _as_stated(view, company, fields, stated, shares, flags)
        years[0] = replace(scores, year=latest.year, definitive=years[0].definitive)
        in_use: Pillars | None = stated
    else:
        in_use = _for_gpf(years[0], latest.as_of, shares, profile, flags + gaps)
        newer = {name: fields[name] for name in OWN_SCORES if _is_newer(fields, name, latest)}
        years[0], own_flags = _with_own_scores(view, company, newer, years[0])
        flags += own_flags
    return LsegRating(industry, tuple(years), by_year[0], tuple(sorted(flags + gaps)), in_use)


def pillars(view: View, company: str) -> Pillars | None:
    """The pillars that go into the GPF score."""
    return rated.pillars if (rated := view.get(RATINGS, company)) else None


def _magnitudes(view: View, industry: str) -> tuple[Mapping[str, float], list[str]]:
    """An industry group's magnitudes, with a flag if they are a default."""
    if given := view.get(WEIGHTS, industry):
        return given.value, []
    if industry in DEFAULT_MAGNITUDES:
        return DEFAULT_MAGNITUDES[industry], ["lseg_default_magnitudes"]
    return EQUAL_MAGNITUDES, ["lseg_equal_weights"]


def _categories(year: FiledYear, places: Places) -> dict[str, float]:
    ranked = {name: percentile(name, *places[group]) for name, group in year.ranked_in.items()}
    scores = ranked | year.stated
    return {name: scores[name] for name in CATEGORIES if name in scores}


def _roll_up(
    year: FiledYear,
    categories: Mapping[str, float],
    magnitudes: Mapping[str, float],
    shares: Triple,
) -> YearScores:
    e, s, g = (pillar_score(names, categories, magnitudes) for names in CATEGORIES_OF.values())
    esg = None if e is None or s is None or g is None else esg_score(e, s, g, shares)
    return YearScores(year.year, year.definitive_since is not None, e, s, g, esg)


def _as_stated(
    view: View,
    company: str,
    fields: Fields,
    stated: Pillars | None,
    shares: Triple,
    weight_flags: list[str],
) -> tuple[YearScores, list[str]]:
    """The scores that follow from `esg.vendor.score` alone, and their flags."""
    e, s, g = (value_of(fields, pillar) for pillar in PILLARS)
    esg = esg_score(e, s, g, stated.weights or shares) if stated else None
    scores, flags = _with_own_scores(view, company, fields, YearScores(None, False, e, s, g, esg))
    if stated and not stated.weights and "lseg_stated_esg" not in flags:
        flags += weight_flags
    return scores, flags if e is s is g is None else [*flags, "lseg_stated_pillars"]


def _with_own_scores(
    view: View, company: str, fields: Fields, scores: YearScores
) -> tuple[YearScores, list[str]]:
    """Replace our ESG and ESGC with the vendor's, and flag any that is older than its pillars."""
    esg, esgc = (own_score(view, company, fields, name) for name in OWN_SCORES)
    flags = ["lseg_older_esg"] if esg and esg.older else []
    if esg and not (esg.outdated and scores.esg is not None):
        scores = replace(scores, esg=esg.value)
        flags.append("lseg_stated_esg")
    if esgc:
        # An outdated ESGC stays, or a file without that column would readmit a company.
        most = scores.esg if esgc.outdated and scores.esg is not None else esgc.value
        scores = replace(scores, esgc=min(esgc.value, most))
        flags += ["lseg_stated_esgc", "lseg_older_esgc"] if esgc.older else ["lseg_stated_esgc"]
    return scores, flags


def _is_newer(fields: Fields, name: str, year: FiledYear) -> bool:
    """Whether the vendor stated a field after every statement behind a year's category scores."""
    return name in fields and fields[name].stamp.moment > (year.as_of or ())


def _gaps(fiscal: FiscalYears, profile: Profile, places: Places, min_peers: int) -> list[str]:
    """List the flags for gaps in the latest year's data."""
    year = fiscal.years[0]
    gaps = {
        "lseg_missing_categories": not year.closed,
        "lseg_newer_year_open": fiscal.newer_year_open,
        "lseg_measure_of_wrong_kind": year.misfit,
        "lseg_few_peers": any(
            0 < places[one].with_a_value < min_peers for one in year.ranked_in.values()
        ),
        "lseg_no_industry_group": not profile.industry_group,
        "lseg_no_market": not profile.market
        and any(name in year.ranked_in for name in CATEGORIES_OF["g"]),
    }
    return [flag for flag, raised in gaps.items() if raised]


def _for_gpf(
    scores: YearScores, as_of: Moment | None, shares: Triple, profile: Profile, flags: list[str]
) -> Pillars | None:
    """A year's pillars out of 10. They absorb no case, as LSEG's pillars ignore controversies."""
    if scores.e is None or scores.s is None or scores.g is None:
        return None
    # Rounded, so that equal pillars from different weights share a market's minimum.
    out_of_ten = round(scores.e / 10, 12), round(scores.s / 10, 12), round(scores.g / 10, 12)
    return Pillars(
        scores=out_of_ten,
        rated=(None, None, None),
        dated=as_of and as_of.time,
        industry=profile.industry_group,
        weights=shares,
        flags=tuple(sorted(flags)),
    )


@RULES.trigger(PROFILES)
def _profile_changed(tx: Transaction, company: str, *_: object) -> None:
    if tx.get(FISCAL_YEARS, company) or tx.get(STATED["lseg"], company):
        tx.invalidate(rating, (company,))
