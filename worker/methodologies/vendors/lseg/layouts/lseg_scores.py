"""Reads LSEG's category scores, and skips the empty years before coverage began."""

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft, SkipRow


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    data = drafts[-1].data
    if data.keys() == {"fiscal_year"}:
        raise SkipRow("it has no scores")
    if record.sheet.index("Social Pillar Score") is not None:
        record.sheet.note(
            "pillars are computed from the categories; --layout lseg-pillars takes the file's own"
        )
    data.setdefault("scores", {})
    return drafts
