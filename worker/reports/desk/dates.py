"""Finds the dates of vendor scores. An undated score has only the day on which it arrived."""

from collections.abc import Collection

from msgspec import Struct

from worker.formulas.moments import to_text
from worker.formulas.pillars import PILLARS
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY
from worker.methodologies.vendors.rules.registry import past_scores
from worker.methodologies.vendors.rules.stated_past import PAST_SCORES
from worker.reports.desk.reading import Reader


class VendorDates(Struct):
    """The dates of one vendor's scores. Each company has the date of its oldest pillar."""

    dated: list[str] = []
    # The days on which scores without a date were received.
    undated: list[str] = []
    # The number of companies whose pillars we computed from the vendor's detailed data.
    computed: int = 0


def vendor_dates(view: Reader, companies: Collection[str]) -> dict[str, VendorDates]:
    """The dates of the scores behind the companies' results, by vendor."""
    scored = list(map(view.scored_as, view.rows(ELIGIBILITY, companies)))
    view.prefetch(ELIGIBILITY, scored)
    for rows in PAST_SCORES.values():
        view.prefetch(rows, scored)
    found: dict[str, VendorDates] = {}
    for company in scored:
        if not (rated := view.rated(company)):
            continue
        dates, time = found.setdefault(rated.vendor, VendorDates()), rated.pillars.dated
        if time is None:
            dates.computed += 1
            continue
        past = (one for p in PILLARS for one in past_scores(view, rated.vendor, company, p))
        is_undated = any(one.time == time and not one.dated for one in past)
        (dates.undated if is_undated else dates.dated).append(to_text(time)[:10])
    return found
