"""How old the data is. An event without a time has its day of arrival, which is no real date."""

from collections.abc import Collection, Iterable

from msgspec import Struct

from worker.engine.history import SEEN, STATEMENTS
from worker.engine.intake import identity
from worker.formulas.moments import to_text
from worker.formulas.pillars import PILLARS
from worker.methodologies.explaining.nodes import Origin
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible, Inherits
from worker.methodologies.vendors.rules.registry import past_scores
from worker.methodologies.vendors.rules.stated import PAST_SCORES
from worker.reports.desk.reading import Reader


class VendorDates(Struct):
    """The days of the oldest pillar of each company that one vendor scores."""

    dated: list[str] = []
    # The days on which scores without a date were received.
    undated: list[str] = []
    # The number of companies whose pillars we computed from the vendor's detailed data.
    computed: int = 0


def undated(view: Reader, events: Iterable[Origin]) -> set[Origin]:
    """Those of the events that came without a time."""
    seen = {event: view.get(SEEN, identity(event.source, event.id)) for event in events}
    said = {event: view.get(STATEMENTS, one.statement) for event, one in seen.items() if one}
    return {event for event, statement in said.items() if statement and not statement.dated}


def vendor_dates(view: Reader, companies: Collection[str]) -> dict[str, VendorDates]:
    """The dates of the scores behind the companies' results, by vendor."""
    own = view.rows(ELIGIBILITY, companies)
    scored = [one.ancestor if isinstance(one, Inherits) else name for name, one in own.items()]
    view.prefetch(ELIGIBILITY, scored)
    for rows in PAST_SCORES.values():
        view.prefetch(rows, scored)
    found: dict[str, VendorDates] = {}
    for company in scored:
        if not isinstance(rated := view.get(ELIGIBILITY, company), Eligible):
            continue
        dates, time = found.setdefault(rated.vendor, VendorDates()), rated.pillars.dated
        if time is None:
            dates.computed += 1
            continue
        past = (one for p in PILLARS for one in past_scores(view, rated.vendor, company, p))
        is_undated = any(one.time == time and not one.dated for one in past)
        (dates.undated if is_undated else dates.dated).append(to_text(time)[:10])
    return found
