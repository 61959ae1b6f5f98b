"""A company's whole MSCI rating. It is stored only if more than stated pillars go into it."""

from collections.abc import Sequence

from worker.engine.facts import Fields, value_of
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.history import heads
from worker.engine.indexes import Readers, if_covered
from worker.engine.tables import table
from worker.formulas.pillars import PILLARS
from worker.formulas.rounding import half_up
from worker.methodologies.controversies.rules.cases import CASE_TABLES, has_cases
from worker.methodologies.vendors.msci import formulas
from worker.methodologies.vendors.msci.rules.benchmarks import (
    BENCHMARK,
    POOLED_VEHICLES,
    STANDARDS,
    VEHICLES_OF,
)
from worker.methodologies.vendors.msci.rules.facts import BOUNDS, DETAIL, Bounds
from worker.methodologies.vendors.msci.rules.issues import computed_issues
from worker.methodologies.vendors.msci.rules.lenders import LENDERS
from worker.methodologies.vendors.msci.rules.pillars import RollUp
from worker.methodologies.vendors.rules.interface import VendorRating
from worker.methodologies.vendors.rules.stated import (
    STATED,
    Pillars,
    review_time,
    stated_shares,
    stated_weights,
)

RULES = RuleSet()

RATINGS = table("msci-rating", VendorRating)
IN_INDUSTRY = Readers("msci-in-industry")


@RULES.rule(
    RATINGS,
    inputs=[
        DETAIL,
        LENDERS,
        *if_covered(RATINGS, heads(STATED["msci"])),
        POOLED_VEHICLES.link(STANDARDS),
        IN_INDUSTRY.link(BOUNDS),
    ],
    policy={
        "msci": DETAIL,
        "controversy": DETAIL,
        "controversy.absorption": RATINGS,
        "controversy.review_months": RATINGS,
    },
)
def rating(view: View, company: str) -> VendorRating | None:
    """Compute a company's rating, if it has detail, key issues or an industry to adjust for."""
    fields = view.get(STATED["msci"], company) or {}
    if not view.get(DETAIL, company) and not _rolls_up(fields):
        return None
    flags: set[str] = set()
    computed = computed_issues(view, company, flags)
    roll_up = RollUp(view, company, fields, {i: one.score for i, one in computed.items()}, flags)
    scores, moments = zip(*map(roll_up.pillar, PILLARS), strict=True)
    pillars = None
    if None not in scores:
        e, s, g = map(roll_up.scored, PILLARS, moments)
        pillars = Pillars(
            scores=scores,
            rated=(e, s, g),
            dated=min((moment.time for moment in moments if moment), default=None),
            reviewed=review_time(fields),
            industry=value_of(fields, "industry"),
            weights=stated_weights(fields),
            shares=stated_shares(fields),
            computed_issues=tuple(computed),
            flags=tuple(sorted(flags)),
        )
    # The vendor's own letter is kept, unless issues were computed here that it cannot include.
    bounds = _bounds(view, fields) if computed or not _has_letter(fields) else None
    block = summary(scores, fields, bounds)
    if computed and _has_letter(fields) and not (bounds and pillars):
        flags.add("msci_letter_as_stated")
    more = {
        "themes": {theme: half_up(score, 2) for theme, score in roll_up.themes().items()},
        "computed_issues": {
            issue: {name: half_up(figure, 2) for name, figure in one._asdict().items()}
            for issue, one in computed.items()
        },
    }
    block |= {name: part for name, part in more.items() if part}
    past = {}
    if pillars and (computed or "key_issues" in fields) and has_cases(view, company):
        past = {pillar: roll_up.past(pillar) for pillar in PILLARS}
    return VendorRating(pillars, block, tuple(sorted(flags)), past)


def summary(
    scores: Sequence[float | None], fields: Fields, bounds: Bounds | None = None
) -> Content:
    """The main part of the `msci` block: pillars, weighted average, adjusted score and letter."""
    e, s, g = scores
    block: Content = {"e": e and half_up(e, 2), "s": s and half_up(s, 2), "g": g and half_up(g, 2)}
    adjusted, weights = value_of(fields, "industry_adjusted"), stated_weights(fields)
    if weights and e is not None and s is not None and g is not None:
        average = formulas.weighted_average((e, s, g), weights)
        block["weighted_average"] = half_up(average, 2)
        if bounds:
            adjusted = formulas.industry_adjusted(average, *bounds)
    if adjusted is not None:
        block["industry_adjusted"] = half_up(adjusted, 2)
        block["rating"] = formulas.letter(block["industry_adjusted"])
    return block


def _has_letter(fields: Fields) -> bool:
    return value_of(fields, "industry_adjusted") is not None


def _rolls_up(fields: Fields | None) -> bool:
    """Whether the stated figures include key issues, or an industry with pillar weights."""
    return bool(fields and ("key_issues" in fields or _industry(fields)))


def _industry(fields: Fields) -> str | None:
    """The industry whose bounds apply. Without weights there is no average to adjust."""
    return value_of(fields, "industry") if value_of(fields, "weights") else None


def _bounds(view: View, fields: Fields) -> Bounds | None:
    industry = _industry(fields)
    fact = view.get(BOUNDS, industry) if industry else None
    return fact.value if fact else None


@RULES.trigger(STATED["msci"])
def _stated_changed(tx: Transaction, company: str, old: Fields | None, new: Fields | None) -> None:
    if tx.get(DETAIL, company) or _rolls_up(old) or _rolls_up(new):
        tx.invalidate(rating, [company])
        left, joined = ([name] if (name := _industry(one or {})) else [] for one in (old, new))
        IN_INDUSTRY.move(tx, company, left, joined)


@RULES.trigger(*CASE_TABLES)
def _cases_changed(tx: Transaction, company: str, old: object, new: object) -> None:
    """Rate a company again if it has detail, or if it gets its first case or loses its last."""
    if tx.get(DETAIL, company) if old and new else tx.get(RATINGS, company):
        tx.invalidate(rating, [company])


@RULES.trigger(LENDERS)
def _originator_changed(tx: Transaction, originator: str, *_: object) -> None:
    tx.invalidate(rating, tx.get(VEHICLES_OF, originator) or ())


@RULES.trigger(BENCHMARK)
def _benchmark_changed(tx: Transaction, *_: object) -> None:
    lenders = [name for name, one in tx.all(LENDERS).items() if one.intensity is not None]
    tx.invalidate(rating, lenders)
    for vehicles in tx.rows(VEHICLES_OF, lenders).values():
        tx.invalidate(rating, vehicles)
