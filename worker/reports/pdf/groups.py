"""The sections that close a report on a sector or a portfolio."""

from collections import Counter
from collections.abc import Collection, Iterator

from worker.methodologies.controversies.rules.cases import CARRIED, CASES
from worker.methodologies.gpf.rules.scores import SCORES
from worker.reports.desk.cases import by_severity, cases_on_record
from worker.reports.desk.company import override, override_words
from worker.reports.desk.dates import VendorDates, vendor_dates
from worker.reports.desk.origins import scoring_policy
from worker.reports.desk.reading import Reader
from worker.reports.pdf import sources
from worker.reports.pdf.blocks import Block, PageSection, Paragraph
from worker.reports.pdf.company import CASE_HEADER, case_row
from worker.reports.pdf.words import first_rows
from worker.reports.text.words import companies, in_words
from worker.reports.text.wrapping import TextTable

_MOST_ROWS = 20


def closing(view: Reader, members: Collection[str], scored: Collection[str]) -> Iterator[Block]:
    """Yield the last sections: overrides, cases, and the scored members' data and assumptions."""
    flags = {c: score.summary.flags for c, score in view.rows(SCORES, members).items()}
    overridden = sorted(company for company in flags if "overridden" in flags[company])
    if rows := [[c, override_words(c, own)] for c in overridden if (own := override(view, c))]:
        table = TextTable(["Company", "An analyst's figure, and the model's"], "lw", rows)
        blocks = first_rows(table, _MOST_ROWS, "override", "show on each company")
        yield PageSection("Overrides", blocks)
    yield PageSection("Controversy cases in force", _cases(view, members))
    if scored:
        dates = vendor_dates(view, scored).items()
        ages = [Paragraph(f"{in_words(vendor)}: {_ages(own)}.") for vendor, own in dates]
        counts = Counter(flag for company in scored for flag in flags[company])
        yield PageSection("Data dates and cautions", [*ages, *sources.cautions(counts, _MOST_ROWS)])
        yield sources.assumptions(scoring_policy(view, scored))


def _cases(view: Reader, members: Collection[str]) -> list[Block]:
    """The cases in force, the most severe first."""
    known = sorted(view.rows(CASES, members) | view.rows(CARRIED, members))
    listed = [(c, case) for c in known for case in cases_on_record(view, c) if case.counts]
    if not listed:
        return [Paragraph("No case is in force.")]
    listed.sort(key=lambda pair: by_severity(pair[1]), reverse=True)
    rows = [[company, *case_row(case, 200)] for company, case in listed]
    table = TextTable(["Company", *CASE_HEADER], "lllllw", rows)
    return first_rows(table, _MOST_ROWS, "case", "report on each company")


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
