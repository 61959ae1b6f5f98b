"""Reads Our World in Data's grid intensities: skips regions, and converts country codes."""

from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft, SkipRow

# ISO 3166 has no code for Kosovo. XK is the one in common use.
_OWN_CODES = {"OWID_KOS": "XK"}


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    code = (record.subject or "").upper()
    if not code or (code.startswith("OWID_") and code not in _OWN_CODES):
        raise SkipRow("a region, with no country code")
    country = _OWN_CODES.get(code) or record.country("Code")
    for draft in drafts:
        draft.subject = country
    return drafts
