"""Dates MSCI's pillar scores by their last revision, which may be later than the rating."""

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    revised = record.moment("LAST_SCORE_UPDATE_DATE")
    rated = record.moment("IVA_RATING_DATE")
    for draft in drafts:
        if draft.type == "esg.vendor.score" and revised:
            draft.time = max(revised, rated or revised)
        elif draft.type == "esg.company.updated" and "market" not in draft.data:
            record.sheet.note("it gives no country, and a score needs one: give --market")
    return drafts
