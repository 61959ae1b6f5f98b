"""Dates MSCI's pillar scores by their last revision, which may be later than the rating."""

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    revised = record.moment("LAST_SCORE_UPDATE_DATE")
    rated = record.moment("IVA_RATING_DATE")
    for draft in drafts:
        if draft.type == "esg.vendor.score":
            # The time is never before the rating date, which the event states as `reviewed`.
            known = [moment for moment in (revised, rated) if moment]
            draft.time = max(known) if known else record.moment("AS_OF_DATE") or draft.time
        elif draft.type == "esg.company.updated" and "market" not in draft.data:
            record.sheet.note("it gives no country, and a score needs one: give --market")
    return drafts
