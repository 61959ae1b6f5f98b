"""Tells which share a line of trading belongs to, from its name alone."""

import re

# The exchange's NVDR, foreign, unit and trust lines, then Bloomberg's, Yahoo's and Reuters' forms.
_THAI_LINE = re.compile(
    r"(?P<share>[A-Z0-9][A-Z0-9&.-]*?)(?:[-./][RFU])?"
    r"(?: TB(?: (?i:equity))?|(?:mf|ol|va|ss|[mfn])?\.BK)?"
)


def share_of(line: str) -> str | None:
    """The Thai ticker behind a name such as `TEAK-R` or `TEAK TB Equity`. None for any other."""
    match = _THAI_LINE.fullmatch(line)
    return match["share"] if match and match["share"] != line else None
