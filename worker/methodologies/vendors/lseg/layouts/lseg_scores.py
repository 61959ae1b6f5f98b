"""Reads LSEG's category scores, and skips the empty years before coverage began."""

from typing import Any

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft, SkipRow

_TOTALS = ("ESG Score", "ESG Combined Score")


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    data = drafts[-1].data
    if data.keys() == {"fiscal_year"}:
        raise SkipRow("it has no scores")
    if record.sheet.index("Social Pillar Score") is not None:
        record.sheet.note(
            "pillars are computed from the categories; --layout lseg-pillars takes the file's own"
        )
    data.setdefault("scores", {})
    _read_totals(record, data)
    return drafts


def _read_totals(record: Record, data: dict[str, Any]) -> None:
    """Note that ESG and ESGC are left out. Use them only to fill a missing controversies score."""
    if not record.sheet.header.find(_TOTALS):
        return
    record.sheet.note(
        "its ESG and ESGC scores are left out: they are computed from the categories and the "
        "controversies score"
    )
    if "controversies" not in data:
        esg, esgc = (record.hundred(column, _TOTALS) for column in _TOTALS)
        if esg is not None and esgc is not None and esgc < esg:
            # ESGC is then the mean of ESG and the controversies score.
            data["controversies"] = max(0.0, round(2 * esgc - esg, 8))
            record.sheet.note("a missing controversies score is worked out from ESG and ESGC")
