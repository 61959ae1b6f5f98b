"""Decides which statements count for each fiscal year, and in which peer groups measures rank."""

from collections import defaultdict
from collections.abc import Mapping, Set
from typing import Any

from msgspec import Struct

from messages.lseg import CATEGORIES, CATEGORIES_OF
from worker.engine.facts import Fact
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.tables import ONLY, table
from worker.formulas.moments import Moment
from worker.methodologies.issuers.rules.companies import PROFILES, Profile
from worker.methodologies.vendors.lseg.formulas.industries import industry_key
from worker.methodologies.vendors.lseg.formulas.percentiles import (
    BAD,
    GOOD,
    IRRELEVANT,
    MeasureAnswers,
    category_places,
)
from worker.methodologies.vendors.lseg.formulas.years import Dated, definitive_since
from worker.methodologies.vendors.lseg.rules.ranking import Ranking
from worker.methodologies.vendors.lseg.rules.statements import (
    CATALOGUE,
    FILINGS,
    FIRST_STATED,
    STATEMENTS,
    YEARS,
    Measure,
    filing_key,
    in_force,
    split_key,
)

RULES = RuleSet()


class FiledYear(Struct, frozen=True, omit_defaults=True, gc=False):
    """Where each of a fiscal year's scores comes from."""

    year: int
    # By category: the vendor's score, or else the peer group that ranks its measures.
    stated: dict[str, float]
    ranked_in: dict[str, str]
    # This is the moment of the newest statement behind the category scores.
    as_of: Moment | None = None
    controversies: Dated[float] | None = None
    counts: dict[str, Dated[int]] | None = None
    definitive_since: int | None = None
    # This is true if a value is not of the kind that the catalogue now gives its measure.
    misfit: bool = False

    @property
    def closed(self) -> bool:
        """Whether all ten categories have a score."""
        return len(self.stated) + len(self.ranked_in) == len(CATEGORIES)


class Filing(Struct, frozen=True, gc=False):
    """A company's fiscal year, with the answers that it is ranked on in each peer group."""

    year: FiledYear
    answers: dict[str, MeasureAnswers]


class FiscalYears(Struct, frozen=True, gc=False):
    """A company's years, newest first. They start at the latest closed year, if there is one."""

    years: tuple[FiledYear, ...]
    newer_year_open: bool


FILED = table("lseg-filing", Filing, cached=False)
FISCAL_YEARS = table("lseg-record", FiscalYears)
CATEGORY_RANKS = Ranking("lseg-category", MeasureAnswers, category_places)


def industry_of(profile: Profile) -> str:
    """The key of a company's industry group. Companies without one are each other's peers."""
    return industry_key(profile.industry_group or "")


@RULES.rule(FILED, inputs=[STATEMENTS], policy={"lseg.open_years": FILINGS})
def filing(view: View, key: str) -> Filing | None:
    """Decide for each category whether the vendor's score or the measures count: the newer wins."""
    year, company = split_key(key)
    profile, statements = view.get(PROFILES, company), view.get(STATEMENTS, key)
    if profile is None or profile.removed or statements is None:
        return None
    first_stated = view.get(FIRST_STATED, ONLY) or {}
    definitive = definitive_since(year, first_stated, view.policy.lseg.open_years)
    values, scores, counts = (
        in_force(statements.get(part, ()), definitive) for part in ("measures", "scores", "counts")
    )
    scores = {name: score for name, score in scores.items() if score.value is not None}

    industry = industry_of(profile)
    catalogue = measures_by_category(view.all(CATALOGUE)) if "measures" in statements else {}
    answers, stated, ranked_in, moments, misfit = {}, {}, {}, [], False
    for category in CATEGORIES:
        measures = catalogue.get(category, {})
        relevant = {name for name, measure in measures.items() if measure.applies_to(industry)}
        peers = profile.market or "" if category in CATEGORIES_OF["g"] else industry
        group = f"{year}/{category}/{peers}"
        if relevant:
            answers[group], wrong_kind = _answers(measures, relevant, values)
            misfit |= wrong_kind
        measured = max((values[name].moment for name in relevant if name in values), default=None)
        if category in scores and (measured is None or scores[category].moment > measured):
            stated[category] = scores[category].value
            moments.append(scores[category].moment)
        elif measured:
            ranked_in[category] = group
            moments.append(measured)
    summary = FiledYear(
        year,
        stated,
        ranked_in,
        as_of=max(moments, default=None),
        controversies=scores.get("controversies"),
        counts={topic: Dated(int(count), at) for topic, (count, at) in counts.items()} or None,
        definitive_since=definitive,
        misfit=misfit,
    )
    return Filing(summary, answers)


def measures_by_category(catalogue: Mapping[str, Fact[Measure]]) -> dict[str, dict[str, Measure]]:
    """Each category's measures, in order of name."""
    by_category: defaultdict[str, dict[str, Measure]] = defaultdict(dict)
    for name in sorted(catalogue):
        measure = catalogue[name].value
        by_category[measure.category][name] = measure
    return by_category


def _answers(
    measures: Mapping[str, Measure], relevant: Set[str], values: Mapping[str, Dated[Any]]
) -> tuple[MeasureAnswers, bool]:
    """A category's values in the form that is ranked, and whether any is of the wrong kind."""
    numbers: list[float | None] = []
    letters, misfit = "", False
    for name, measure in measures.items():
        value = values[name].value if name in values and name in relevant else None
        yes_no, positive = measure.kind == "yes_no", measure.polarity == "positive"
        if value is not None and isinstance(value, bool) != yes_no:
            value, misfit = None, True
        if yes_no:
            letters += GOOD if value is positive else BAD if name in relevant else IRRELEVANT
        else:
            numbers.append(value if positive or value is None else -value)
    return MeasureAnswers(tuple(numbers), letters), misfit


@RULES.rule(FISCAL_YEARS)
def fiscal_years(view: View, company: str) -> FiscalYears | None:
    """Collect a company's fiscal years, leaving out open years after its latest closed year."""
    keys = [filing_key(year, company) for year in reversed(view.get(YEARS, company) or ())]
    filed = (one.year for one in view.rows(FILED, keys).values())
    years = [year for year in filed if year.as_of or year.controversies or year.counts]
    latest = next((index for index, year in enumerate(years) if year.closed), 0)
    return FiscalYears(tuple(years[latest:]), latest > 0) if years else None


@RULES.trigger(FILED)
def _filing_changed(tx: Transaction, key: str, old: Filing | None, new: Filing | None) -> None:
    company = split_key(key).company
    CATEGORY_RANKS.move(tx, company, old.answers if old else {}, new.answers if new else {})
    if (old and old.year) != (new and new.year):
        tx.invalidate(fiscal_years, (company,))


@RULES.trigger(PROFILES)
def _profile_changed(
    tx: Transaction, company: str, old: Profile | None, new: Profile | None
) -> None:
    before, after = (one and (one.removed, industry_of(one), one.market) for one in (old, new))
    if before != after and (years := tx.get(YEARS, company)):
        tx.invalidate(filing, (filing_key(year, company) for year in years))


@RULES.trigger(CATALOGUE)
def _catalogue_changed(tx: Transaction, *_: object) -> None:
    tx.invalidate(filing, (key for key, measured in tx.all(FILINGS).items() if measured))


@RULES.trigger(FIRST_STATED)
def _first_stated_changed(
    tx: Transaction, _: str, old: dict[int, int] | None, new: dict[int, int] | None
) -> None:
    before, after, open_years = old or {}, new or {}, tx.policy.lseg.open_years
    moved = {
        year
        for year in before
        if definitive_since(year, before, open_years) != definitive_since(year, after, open_years)
    }
    if moved:
        tx.invalidate(filing, (key for key in tx.all(FILINGS) if split_key(key).year in moved))
