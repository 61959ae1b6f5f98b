"""Makes users' text safe to print."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(value: object) -> str:
    """Escape control characters, so that a headline cannot move the cursor or fake a line."""
    text = "-" if value is None else str(value)
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
