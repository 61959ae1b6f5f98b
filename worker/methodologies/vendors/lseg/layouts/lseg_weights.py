"""Reads LSEG's category weights, and warns of an industry group that TRBC does not have."""

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft, SkipRow
from worker.methodologies.vendors.lseg.formulas.industries import DEFAULT_MAGNITUDES, industry_key


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    industry = industry_key(record.subject or "")
    if industry in ("total", "sum", "average"):
        raise SkipRow("a total")
    if industry and industry not in DEFAULT_MAGNITUDES:
        record.warn(f"{record.subject!r} is not among LSEG's industry groups; sent as it stands")
    return drafts
