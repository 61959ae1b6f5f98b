"""Reads LSEG's measures: every column that is not an identifier or one of the vendor's scores."""

from functools import lru_cache

from worker.feeds.cells import words
from worker.feeds.cells.sheet import Header
from worker.feeds.cells.words import fold
from worker.feeds.mapping.recognition import built_in
from worker.feeds.mapping.record import Record
from worker.feeds.rows import BadRow, Draft, SkipRow

# A data frame that was saved with its index has one of the first two headers.
_NO_MEASURES = ("", "Unnamed: 0", "ESG Score", "ESG Combined Score")
# An export from Eikon with any of these headers holds market data.
_MARKET_DATA = ("Price Close", "Close Price", "Close", "Price", "Volume", "Total Return")


def also_reads(header: Header) -> set[int]:
    """The columns of the measures, unless the table is one of prices."""
    names = () if header.find(_MARKET_DATA) else _measures(header)
    return {index for name in names for index in header.find(name)}


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    values = {name: _reading(record, name) for name in _measures(record.sheet.header)}
    if all(value is None for value in values.values()):
        raise SkipRow("it has no measures")
    if record.sheet.index("Emissions Score") is not None:
        record.sheet.note("its category scores are left out; --layout lseg-scores takes them")
    if record.sheet.header.find(("ESG Score", "ESG Combined Score")):
        record.sheet.note("its ESG and ESGC scores are left out: they are computed from measures")
    # An empty cell is sent as null. It means "not reported", which affects LSEG's score.
    drafts[-1].data["values"] = values
    return drafts


@lru_cache(maxsize=1)
def _measures(header: Header) -> list[str]:
    layouts = (built_in()[name].layout for name in ("lseg-measures", "lseg-scores", "lseg-pillars"))
    named = [name for layout in layouts for cell in layout.cells() for name in cell.column]
    others = set(map(fold, (*named, *_NO_MEASURES)))
    return [name for name in header.names if fold(name) not in others]


def _reading(record: Record, column: str) -> bool | float | None:
    text = record.text(column)
    if text is None:
        return None
    if not text[0].isalpha():
        return record.number(column)
    try:
        return words.flag(text)
    except ValueError as error:
        raise BadRow(str(error).replace("yes or no", "a number, yes or no"), column) from None
