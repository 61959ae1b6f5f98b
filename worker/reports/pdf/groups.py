"""Sections about a group of companies, which a sector's and a portfolio's reports share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from worker.reports.desk.cases import Case, by_gravity
from worker.reports.desk.company import Overridden
from worker.reports.desk.dates import VendorDates
from worker.reports.pdf import sources
from worker.reports.pdf.blocks import Block, Section, Table, Text
from worker.reports.pdf.company import CASE_HEADER, case_row
from worker.reports.pdf.words import clip, companies, left_out
from worker.reports.text.desk_words import override_words
from worker.reports.text.flags import in_words

_MOST_ROWS = 20


def cases(in_force: Mapping[str, list[Case]]) -> Block:
    """The cases in force, the most severe first."""
    listed = [(company, case) for company, own in in_force.items() for case in own]
    listed.sort(key=lambda pair: by_gravity(pair[1]), reverse=True)
    if not listed:
        return Section("Controversy cases in force", [Text("No case is in force.")])
    rows = [[clip(company, 24), *case_row(case, 200)] for company, case in listed[:_MOST_ROWS]]
    more = left_out(len(listed) - len(rows), "case", "report on each company")
    table = Table(["Company", *CASE_HEADER], "lllllw", rows)
    return Section("Controversy cases in force", [table, *more])


def overrides(in_force: Mapping[str, Overridden]) -> Iterator[Block]:
    """Each override, beside the model's figures."""
    rows = [[clip(c, 21), clip(override_words(c, own), 400)] for c, own in sorted(in_force.items())]
    if rows:
        more = left_out(len(rows) - _MOST_ROWS, "override", "show on each company")
        table = Table(["Company", "An analyst's figure, and the model's"], "lw", rows[:_MOST_ROWS])
        yield Section("Overrides", [table, *more])


def data(dates: Mapping[str, VendorDates], flags: Iterable[Sequence[str]]) -> Iterator[Block]:
    """How old each vendor's scores are, and how many companies have each flag."""
    lines = [Text(f"{in_words(vendor)}: {_ages(own)}.") for vendor, own in dates.items()]
    counts = Counter(flag for own in flags for flag in own)
    if blocks := [*lines, *sources.cautions(dict(counts.most_common()), _MOST_ROWS)]:
        yield Section("Data dates and cautions", blocks)


def _ages(dates: VendorDates) -> str:
    parts = [
        f"the scores of {companies(len(days))}, {words} "
        + " to ".join(sorted({min(days), max(days)}))
        for words, days in (("dated", dates.dated), ("undated and received", dates.undated))
        if days
    ]
    if dates.computed:
        parts.append(f"detailed data of {companies(dates.computed)}, from which we compute scores")
    return "; ".join(parts)
