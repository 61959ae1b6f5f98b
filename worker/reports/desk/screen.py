"""The best-in-class screen: the top share of each sector by ESG score."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from math import ceil
from typing import Literal

from msgspec import Struct
from msgspec.structs import asdict

from messages.errors import EsgError, unknown
from worker.methodologies.gpf.rules.scores import SCORES
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.reports.desk.company import exclusion_words, exclusions
from worker.reports.desk.reading import Reader
from worker.reports.export.tables import ExportTable
from worker.reports.text.words import by_name, labels

TOP = 0.25
SMALLEST_SECTOR = 4

ScreenOutcome = Literal[
    "selected", "below_cut_off", "excluded", "inherited", "unlisted", "unscored"
]


class Screened(Struct, kw_only=True):
    """A company's place in the screen. Only a company with a score of its own has a rank."""

    market: str | None
    sector: str | None
    company: str
    name: str | None
    listed: bool
    outcome: ScreenOutcome
    esg: float | None = None
    e: float | None = None
    s: float | None = None
    g: float | None = None
    # The rank within the company's sector and market. Equal scores share a rank.
    rank: int | None = None
    ranked: int | None = None
    # The lowest ESG score that is selected.
    cut_off: float | None = None
    note: str = ""
    vendor: str | None = None
    flags: tuple[str, ...] = ()


class BestInClass(Struct, frozen=True):
    """The screen's result: the companies by market, sector and rank, and the rules in words."""

    rules: list[str]
    companies: list[Screened]


def screen(
    view: Reader,
    top: float = TOP,
    *,
    market: str | None = None,
    sector: str | None = None,
    smallest_sector: int = SMALLEST_SECTOR,
    listed_only: bool = False,
) -> BestInClass:
    """Select the best of each sector. `market` and `sector` filter the list after the ranking."""
    if not 0 < top <= 1:
        raise EsgError(f"expected a share above 0% and up to 100%, got {top * 100:g}%")
    companies = _companies(view)
    markets: dict[str | None, list[Screened]] = defaultdict(list)
    for one in companies:
        if one.outcome == "below_cut_off" and listed_only and not one.listed:
            one.outcome = "unlisted"
        elif one.outcome == "below_cut_off":
            markets[one.market].append(one)
    for members in markets.values():
        _select(members, top, smallest_sector)
    for field, wanted in (("market", market), ("sector", sector)):
        if wanted is not None:
            known = {getattr(one, field) for one in companies} - {None}
            if not (same := {name for name in known if name.casefold() == wanted.casefold()}):
                raise EsgError(unknown(field, wanted, sorted(known)))
            companies = [one for one in companies if getattr(one, field) in same]
    companies.sort(key=lambda c: (c.market or "", c.sector or "", not c.rank, c.rank, c.company))
    rules = _rules(top, smallest_sector) + ["Only listed companies are counted."] * listed_only
    return BestInClass(rules, companies)


def screen_tables(
    companies: Sequence[Screened], rules: list[str], suffix: str
) -> list[ExportTable]:
    """The companies as a table for a file. A workbook also gets the rules, on a second sheet."""
    rows = [asdict(one) | {"flags": "; ".join(one.flags)} for one in companies]
    tables = [ExportTable("screen", list(Screened.__struct_fields__), rows)]
    if suffix == ".xlsx":
        tables.append(ExportTable("rules", ["rule"], [{"rule": rule} for rule in rules]))
    return tables


def outcome_words(outcome: str) -> str:
    return "below the cut-off" if outcome == "below_cut_off" else outcome


def tally(companies: Sequence[Screened]) -> str:
    """How many are selected, and why the others are not."""
    counts = Counter(outcome_words(one.outcome) for one in companies)
    selected = counts.pop("selected", 0)
    return f"Selected {selected:,}. Not selected: {by_name(dict(counts.most_common())) or 'none'}."


def _rules(top: float, smallest_sector: int) -> list[str]:
    share = f"{top * 100:g}%"
    return [
        f"The top {share} of each sector by published ESG score is selected, rounded up.",
        "Each market is ranked apart, because scores are relative to their market.",
        "Companies that tie at the cut-off are all selected.",
        f"In a sector with fewer than {smallest_sector} ranked companies, a company must be in "
        f"the top {share} of its whole market.",
        "A company that is excluded, has no score or takes its parent's score is not counted.",
    ]


def _companies(view: Reader) -> list[Screened]:
    """List every company that is still in the universe, before any is selected."""
    scores, profiles = view.all(SCORES), view.all(PROFILES)
    names, companies = view.names(scores), []
    for company, score in scores.items():
        summary, figures, profile = score.summary, score.figures, profiles[company]
        if summary.status == "removed":
            continue
        one = Screened(
            market=profile.market,
            sector=profile.sector,
            company=company,
            name=names[company],
            listed=profile.listed,
            outcome="unscored",
            esg=summary.esg,
            flags=summary.flags,
        )
        if figures:
            one.e, one.s, one.g, one.vendor = figures.e, figures.s, figures.g, figures.vendor
            one.outcome = "inherited" if figures.inherited_from else "below_cut_off"
            if figures.inherited_from:
                one.note = f"takes the score of {figures.inherited_from}"
        elif summary.status == "excluded":
            one.outcome, one.note = "excluded", exclusion_words(company, exclusions(view, company))
        else:
            one.note = labels(summary.flags)
        companies.append(one)
    return companies


def _select(market: list[Screened], top: float, smallest_sector: int) -> None:
    sectors: dict[str | None, list[Screened]] = defaultdict(list)
    for one in market:
        sectors[one.sector].append(one)
    whole = sorted(one.esg or 0 for one in market)
    for members in sectors.values():
        scores = sorted(one.esg or 0 for one in members)
        small = len(members) < smallest_sector
        pool = whole if small else scores
        # Rounded first, since 0.28 × 25 is a little over 7 in binary.
        places = max(ceil(round(top * len(pool), 9)), 1)
        cut_off = pool[-places]
        crowded = places < len(pool) and pool[-places - 1] == cut_off
        for one in members:
            esg = one.esg or 0
            one.rank = len(scores) - bisect_right(scores, esg) + 1
            one.ranked, one.cut_off = len(scores), cut_off
            one.outcome = "selected" if esg >= cut_off else "below_cut_off"
            notes = (
                small and "small sector, so judged against the whole market",
                crowded and esg == cut_off and "tied at the cut-off",
                "overridden" in one.flags and "overridden",
            )
            one.note = "; ".join(note for note in notes if note)
