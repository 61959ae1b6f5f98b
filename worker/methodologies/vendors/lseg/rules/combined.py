"""The ESGC score: the `lseg` block that publishes it, and the screen that acts on it."""

from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.tables import table
from worker.formulas.rounding import half_up
from worker.methodologies.vendors.lseg.formulas.controversies import (
    NO_CONTROVERSY,
    controversies_score,
)
from worker.methodologies.vendors.lseg.formulas.percentiles import percentile
from worker.methodologies.vendors.lseg.formulas.scores import (
    combined_score,
    grade,
    stated_combined_score,
)
from worker.methodologies.vendors.lseg.rules.controversies import (
    CONTROVERSIES,
    CONTROVERSY_RANKS,
    NO_YEAR,
    ByYear,
)
from worker.methodologies.vendors.lseg.rules.ratings import RATINGS, YearScores
from worker.methodologies.vendors.rules.interface import Screen

RULES = RuleSet()

BELOW_FLOOR = table("lseg-below-floor", bool)
SCREEN = Screen(
    "lseg_esgc", BELOW_FLOOR, lambda policy: policy.lseg.esgc_floor > 0, "lseg.esgc_floor"
)
PARAMETERS = {"lseg.controversies_weight": CONTROVERSIES, "lseg.cap_at_vendor_score": CONTROVERSIES}


def block(view: View, company: str) -> Content | None:
    """The `lseg` block of the `vendor` signal: the latest year, then the earlier ones."""
    rating = view.get(RATINGS, company)
    if rating is None:
        return None
    by_year = view.get(CONTROVERSIES, company) or {}
    figures = [_figures(view, company, scores, by_year) for scores in rating.years]
    latest, *history = map(_published, rating.years, figures)
    in_year = by_year.get(rating.years[0].year or NO_YEAR)
    flags = list(rating.flags)
    if in_year and (in_year.newer_case or in_year.beyond_esgc) and not in_year.size_known:
        flags.append("lseg_no_market_cap")
    return latest | {
        "grades": {name: None if one is None else grade(one) for name, one in figures[0].items()},
        "categories": {name: half_up(score, 2) for name, score in rating.categories.items()},
        "cases": in_year.cases if in_year else {},
        "history": history,
        "flags": flags,
    }


@RULES.rule(BELOW_FLOOR, policy={"lseg.esgc_floor": RATINGS, **PARAMETERS}, name="lseg-screen")
def below_floor(view: View, company: str) -> bool | None:
    """True if a company's latest ESGC score is below the policy's floor, else None."""
    rating, floor = view.get(RATINGS, company), view.policy.lseg.esgc_floor
    if rating is None or not floor:
        return None
    figures = _figures(view, company, rating.years[0], view.get(CONTROVERSIES, company) or {})
    # ESGC is never above ESG, so without a controversies score ESG can still rule a company out.
    score = figures["esg"] if figures["esgc"] is None else figures["esgc"]
    return (score is not None and half_up(score, 2) < floor) or None


def _figures(
    view: View, company: str, scores: YearScores, by_year: ByYear
) -> dict[str, float | None]:
    """A year's six unrounded scores: E, S, G, ESG, the controversies score and ESGC."""
    policy = view.policy.lseg
    controversies = None if scores.year is None else NO_CONTROVERSY
    in_year, rank, esgc = by_year.get(scores.year or NO_YEAR), None, scores.esgc
    if in_year:
        place = (view.get(CONTROVERSY_RANKS.places, company) or {}).get(in_year.group)
        rank = percentile("controversies", *place) if place else None
    if in_year and (scores.year or in_year.beyond_esgc):
        controversies = controversies_score(
            in_year.vendor_score, in_year.newer_case, rank, policy.cap_at_vendor_score
        )
    if esgc is None:
        if scores.esg is not None and controversies is not None:
            esgc = combined_score(scores.esg, controversies, policy.controversies_weight)
    elif in_year and in_year.beyond_esgc and rank is not None:
        esg = esgc if scores.esg is None else scores.esg
        esgc = stated_combined_score(esgc, combined_score(esg, rank, policy.controversies_weight))
    pillars = {"e": scores.e, "s": scores.s, "g": scores.g}
    return pillars | {"esg": scores.esg, "controversies": controversies, "esgc": esgc}


def _published(scores: YearScores, figures: dict[str, float | None]) -> Content:
    rounded = {name: None if one is None else half_up(one, 2) for name, one in figures.items()}
    return {"fiscal_year": scores.year, "definitive": scores.definitive, **rounded}


@RULES.trigger(RATINGS, CONTROVERSIES, CONTROVERSY_RANKS.places)
def _if_screening(tx: Transaction, company: str, *_: object) -> None:
    if tx.policy.lseg.esgc_floor:
        tx.invalidate(below_floor, (company,))
