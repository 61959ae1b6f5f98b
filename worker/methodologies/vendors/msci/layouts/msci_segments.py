"""Joins a company's rows of business segments into one event."""

from worker.feeds.mapping.entries import entry, numbers_in, required
from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft

_ACTIVITY = ("Business Activity", "Activity", "Segment")
_SIZES = ("assets", "revenue")


def refine(record: Record, _: list[Draft]) -> list[Draft]:
    activity = required(record, _ACTIVITY, record.code(_ACTIVITY))
    sizes = required(record, _SIZES, numbers_in(record, _SIZES) or None)
    return [entry(record, "esg.msci.segments", ("segments", activity), sizes)]
