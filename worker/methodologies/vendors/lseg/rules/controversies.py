"""A company's controversies in each fiscal year, ranked among the peers that have any."""

from collections import Counter
from collections.abc import Mapping

from msgspec import Struct

from messages.lseg import CATEGORY_OF_TOPIC
from worker.engine.facts import Fields, value_of
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.history import heads
from worker.engine.tables import table
from worker.formulas.ranks import places
from worker.methodologies.controversies.rules.cases import CASE_TABLES, has_cases, summary
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.vendors.lseg.formulas.controversies import YearCases, weighted_cases
from worker.methodologies.vendors.lseg.rules.absorption import VendorFigures
from worker.methodologies.vendors.lseg.rules.filings import FISCAL_YEARS, FiledYear, industry_of
from worker.methodologies.vendors.lseg.rules.ranking import Places, Ranking
from worker.methodologies.vendors.lseg.rules.ratings import RATINGS
from worker.methodologies.vendors.lseg.rules.statements import STATEMENTS, split_key
from worker.methodologies.vendors.rules.stated import STATED

RULES = RuleSet()


class YearControversies(Struct, frozen=True, gc=False):
    """A year that has a case, or a controversies score from the vendor."""

    vendor_score: float | None
    # Whether there is a case that the vendor's score has not absorbed.
    newer_case: bool
    # By category.
    cases: dict[str, int]
    # The peer group, and the size-weighted number of cases by which the company is ranked in it.
    group: str
    weighted: float
    size_known: bool
    # Whether there is a case that the vendor's own ESGC has not absorbed.
    beyond_esgc: bool = False


ByYear = dict[int, YearControversies]
# The year of a company that has a stated ESGC and no fiscal year. All its cases count there.
NO_YEAR = 0

CONTROVERSIES = table("lseg-offences", ByYear)


def _fewest_first(weighted: Mapping[str, float]) -> Places:
    place = places(-cases for cases in weighted.values())
    return {company: place[-cases] for company, cases in weighted.items()}


CONTROVERSY_RANKS = Ranking("lseg-controversy", float, _fewest_first)
_SIZES = ("large_cap_usd", "mid_cap_usd", "large_cap_weight", "mid_cap_weight", "small_cap_weight")


@RULES.rule(
    CONTROVERSIES,
    inputs=[FISCAL_YEARS],
    policy={
        "controversy.absorption": RATINGS,
        "controversy.review_months": RATINGS,
        "controversy.archive_years": FISCAL_YEARS,
        "controversy.archive_years_severe": FISCAL_YEARS,
        **{f"lseg.{name}": CONTROVERSIES for name in _SIZES},
    },
)
def controversies_by_year(view: View, company: str) -> ByYear | None:
    """Count a company's controversies in each year, from the vendor's counts and newer cases."""
    fiscal, profile = view.get(FISCAL_YEARS, company), view.get(PROFILES, company)
    stated = view.get(STATED["lseg"], company) or {}
    if profile is None or profile.removed or not (fiscal or _has_esgc(stated)):
        return None
    years = fiscal.years if fiscal else (FiledYear(NO_YEAR, {}, {}),)
    figures, latest, found = VendorFigures(view, company, stated), years[0].year, {}
    for year in years:
        frozen = year.definitive_since is not None and year.year != latest
        now = year.definitive_since if frozen else clock(view)
        settings = year.year, latest, now, frozen, view.policy.controversy
        own = summary(view, company, ("lseg", year.year), YearCases, *settings)
        unabsorbed = figures.unabsorbed(year, own.moments, year.year == latest)
        cases = own.newest(unabsorbed.uncounted)
        for topic, (number, _) in (year.counts or {}).items():
            cases += Counter({CATEGORY_OF_TOPIC[topic]: number})
        if not (cases or year.controversies):
            continue
        found[year.year] = YearControversies(
            year.controversies.value if year.controversies else None,
            newer_case=unabsorbed.beyond_score,
            cases=dict(sorted(cases.items())),
            group=f"{year.year}/{industry_of(profile)}",
            weighted=weighted_cases(cases.total(), profile.market_cap_usd, view.policy.lseg),
            size_known=profile.market_cap_usd is not None,
            beyond_esgc=unabsorbed.beyond_esgc,
        )
    return found or None


def _has_esgc(stated: Fields | None) -> bool:
    return value_of(stated or {}, "esgc") is not None


@RULES.trigger(*CASE_TABLES, PROFILES)
def _if_counted(tx: Transaction, company: str, *_: object) -> None:
    if tx.get(FISCAL_YEARS, company) or _has_esgc(tx.get(STATED["lseg"], company)):
        tx.invalidate(controversies_by_year, (company,))


@RULES.trigger(heads(STATED["lseg"]))
def _stated_changed(tx: Transaction, company: str, *_: object) -> None:
    _recount(tx, company)


@RULES.trigger(heads(STATEMENTS))
def _filing_changed(tx: Transaction, filing: str, *_: object) -> None:
    _recount(tx, split_key(filing).company)


def _recount(tx: Transaction, company: str) -> None:
    """Count a company's controversies again, but only if it has cases or vendor counts."""
    if tx.get(CONTROVERSIES, company) or has_cases(tx, company):
        tx.invalidate(controversies_by_year, (company,))


@RULES.trigger(CONTROVERSIES)
def _move_in_ranking(tx: Transaction, company: str, old: ByYear | None, new: ByYear | None) -> None:
    before, after = (
        {year.group: year.weighted for year in (years or {}).values() if year.cases}
        for years in (old, new)
    )
    CONTROVERSY_RANKS.move(tx, company, before, after)
