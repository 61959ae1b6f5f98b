"""Splits the industry groups of each LSEG measure. A comma is part of a group's name."""

import re

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft
from worker.methodologies.vendors.lseg.formulas.industries import DEFAULT_MAGNITUDES, industry_key

_WORDS: dict[str, list[str] | None] = {"all": None, "none": []}


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    for draft in drafts:
        if text := draft.data.get("industry_groups"):
            named = [name.strip() for name in re.split(r"[;|\n]", text) if name.strip()]
            draft.data["industry_groups"] = groups = _WORDS.get(text.lower(), named)
            for name in groups or ():
                if industry_key(name) not in DEFAULT_MAGNITUDES:
                    record.sheet.note(f"{name!r} is not a TRBC industry group; `;` separates them")
    return drafts
