"""Adds a note when a list of companies also has scores, which this layout does not read."""

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    if record.sheet.header.find(("ESG Score", "ESG Combined Score")):
        record.sheet.note("its ESG and ESGC scores are left out: it is read as a list of companies")
    return drafts
