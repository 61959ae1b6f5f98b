"""Tells a row of data from a remark, a total, or a line that was split wrongly."""

import re

from worker.feeds.cells.sheet import Sheet
from worker.feeds.cells.words import BARE_TOTAL
from worker.feeds.formats.grid import wrong_width
from worker.feeds.limits import CELL_CHARACTERS
from worker.feeds.rows import BadRow, SkipRow

_LETTER = re.compile(r"[^\W\d]")


def data_cells(sheet: Sheet, cells: list[str] | str, whole: str) -> list[str]:
    """Give one cell for each header, or raise SkipRow or BadRow. `whole` is the cells joined."""
    if isinstance(cells, str):
        raise BadRow(cells)
    headers = sheet.headers
    if len(whole) > CELL_CHARACTERS:
        for header, cell in zip(headers, cells, strict=False):
            if len(cell) > CELL_CHARACTERS:
                cause = f"the cell is too long: the limit is {CELL_CHARACTERS:,} characters"
                raise BadRow(cause + _open_quote(cell), header)
    if whole == cells[0] and len(headers) > 1 and _is_remark(whole):
        raise SkipRow("a remark, with no other cell")
    if BARE_TOTAL.match(cells[0]) and not _LETTER.search("".join(cells[1:])):
        raise SkipRow("a total")
    if len(cells) != len(headers):
        lacking = any(headers[len(cells) :]) and sheet.grid.delimiter
        if lacking or "".join(cells[len(headers) :]).strip():
            raise BadRow(wrong_width(len(headers), cells) + _open_quote(whole))
        return cells + [""] * (len(headers) - len(cells))
    return cells


def _is_remark(text: str) -> bool:
    opening = ("#", "*", "```", "source", "note", "total", "©", "copyright", "หมายเหตุ", "ที่มา")
    sentence = text.startswith(("#", "`")) or " " in text.strip()
    return sentence and text.lower().startswith(opening) and "\n" not in text


def _open_quote(text: str) -> str:
    lines = text.count("\n")
    return f". It runs over {lines + 1:,} lines: is a quotation mark left open?" if lines else ""
