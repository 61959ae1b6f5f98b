"""Finds the share behind a Thai trading line, such as an NVDR, from the line's name alone."""

import re

_LINE = re.compile(
    r"""
    (?P<before>(?:SET|MAI|BKK|XBKK):\ ?)?  # TradingView, Capital IQ, Google and Morningstar
    (?P<share>[A-Z0-9][A-Z0-9&.-]*?)
    # The NVDR, the foreign board, the Thai Trust Fund, preferred shares, warrants and rights.
    (?P<suffix>(?:[-./_](?:[RFUPQW]|[WT]\d{1,2})|[-\ ]NVDR)*)
    (?P<after>\ +TB(?:\ +EQUITY)?|[:-]TB|\.BKK?|-TH|-BKK)?  # Bloomberg, Yahoo, Reuters and FactSet
    """,
    re.VERBOSE,
)
# A RIC names the board in lower case, after a ticker in capitals: TEAKn.BK, TEAKol.BK, TEAK_f.BK.
_BOARD = re.compile(r"(?<=[A-Z0-9])_?[a-z]{1,3}\d{0,2}(?=\.BK$)")


def _parse(line: str) -> re.Match[str] | None:
    board = _BOARD.search(line)
    if board and line[: board.start()].isupper():
        line = f"{line[: board.start()]}-F.BK"  # which board it is makes no difference
    return _LINE.fullmatch(line.upper())


def share_of(line: str) -> str | None:
    """The Thai ticker in a name such as `TEAK-R` or `TEAK TB Equity`. None for other names."""
    match = None if line.isalnum() else _parse(line)
    return match["share"] if match and match["share"] != line.upper() else None


def is_main_line(line: str) -> bool:
    """Whether a name is a share's main line: it has no suffix such as `-R`, and names no board."""
    match = _parse(line)
    return not (match and match["suffix"])


def names_the_exchange(line: str) -> bool:
    """Whether a name can only be Thai, as `TEAK.BK` is. `TEAK-R` could be another market's."""
    match = _parse(line)
    return bool(match and (match["before"] or match["after"]))
