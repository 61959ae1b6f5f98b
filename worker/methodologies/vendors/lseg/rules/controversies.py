"""A company's controversies in each fiscal year, ranked among the peers that have any."""

import sys
from collections import Counter
from collections.abc import Mapping

from msgspec import Struct

from messages.lseg import CATEGORY_OF_TOPIC
from worker.engine.graph import Rule, RuleSet, Transaction, Trigger, View
from worker.engine.indexes import if_covered
from worker.engine.tables import Table, table
from worker.formulas.moments import Moment
from worker.formulas.ranks import places
from worker.methodologies.controversies.formulas.cases import known_at
from worker.methodologies.controversies.rules.cases import CASE_TABLES, histories
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.vendors.lseg.formulas.controversies import (
    cases_in_year,
    category_of,
    weighted_cases,
)
from worker.methodologies.vendors.lseg.rules.filings import FISCAL_YEARS, industry_of
from worker.methodologies.vendors.lseg.rules.ranking import Places, Ranking


class YearControversies(Struct, frozen=True, gc=False):
    """A year that has a case, or a controversies score from the vendor."""

    vendor_score: float | None
    newer_case: bool
    cases: dict[str, int]
    group: str
    weighted: float
    size_known: bool


ByYear = dict[int, YearControversies]

CONTROVERSIES: Table[ByYear] = table("lseg-offences", ByYear)


def _fewest_first(weighted: Mapping[str, float]) -> Places:
    place = places(-cases for cases in weighted.values())
    return {company: place[-cases] for company, cases in weighted.items()}


CONTROVERSY_RANKS: Ranking[float] = Ranking("lseg-controversy", float, _fewest_first)


def controversies_by_year(view: View, company: str) -> ByYear | None:
    """Count a company's controversies in each year, from the vendor's counts and newer cases."""
    fiscal, profile = view.get(FISCAL_YEARS, company), view.get(PROFILES, company)
    if fiscal is None or profile is None:
        return None
    all_cases, latest, found = list(histories(view, company).values()), fiscal.years[0].year, {}
    for year in fiscal.years:
        known, now = all_cases, clock(view)
        if year.definitive_since is not None and year.year != latest:
            now = year.definitive_since
            known = known_at(all_cases, Moment(now, sys.maxsize))
        counts = year.counts or {}
        # The vendor's counts already hold the cases that came before them.
        counted = max((moment for _, moment in counts.values()), default=())
        items = [(CATEGORY_OF_TOPIC[topic], n, at) for topic, (n, at) in counts.items() if n] + [
            (category_of(case), 1, at)
            for at, case in cases_in_year(known, year.year, latest, now, view.policy.controversy)
            if at > counted
        ]
        if not (items or year.controversies):
            continue
        cases: Counter[str] = Counter()
        for category, number, _ in items:
            cases[category] += number
        vendor_score, scored = year.controversies or (None, ())
        found[year.year] = YearControversies(
            vendor_score,
            newer_case=any(at > scored for _, _, at in items),
            cases=dict(sorted(cases.items())),
            group=f"{year.year}/{industry_of(profile)}",
            weighted=weighted_cases(cases.total(), profile.market_cap_usd, view.policy.lseg),
            size_known=profile.market_cap_usd is not None,
        )
    return found or None


def _move_in_ranking(tx: Transaction, company: str, old: ByYear | None, new: ByYear | None) -> None:
    before, after = (
        {year.group: year.weighted for year in (years or {}).values() if year.cases}
        for years in (old, new)
    )
    CONTROVERSY_RANKS.move(tx, company, before, after)


_SIZES = ("large_cap_usd", "mid_cap_usd", "large_cap_weight", "mid_cap_weight", "small_cap_weight")
_CONTROVERSIES = Rule(
    name="lseg-offences",
    table=CONTROVERSIES,
    compute=controversies_by_year,
    inputs=[FISCAL_YEARS],
    policy={
        "controversy.archive_years": FISCAL_YEARS,
        "controversy.archive_years_severe": FISCAL_YEARS,
        **{f"lseg.{name}": CONTROVERSIES for name in _SIZES},
    },
)

RULES = RuleSet(
    rules=[_CONTROVERSIES],
    triggers=[
        Trigger(CONTROVERSIES, _move_in_ranking),
        *if_covered(FISCAL_YEARS, _CONTROVERSIES, *CASE_TABLES, PROFILES),
    ],
)
