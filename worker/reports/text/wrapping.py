"""Fits text and tables to a width. A Thai vowel mark has width 0, and a Chinese character 2."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest

from msgspec import Struct
from rich.cells import cell_len, chop_cells

_WORDS = re.compile(r"( *)([^ ]+)")
_GAP = "  "
# A column that holds sentences is not made narrower than this.
_NARROWEST = 12
# A word up to this long, such as an id, a time or an amount, is never cut to fit a column.
_LONGEST_WHOLE_WORD = 24


class TextTable(Struct, frozen=True, tag="table"):
    """Rows of text, which the terminal, the console and a PDF can each lay out."""

    header: list[str]
    # One letter for each column. `l` and `r` are as wide as their text, on the left or right.
    # `w` shares the rest of the width and wraps, and `W` takes three such shares.
    layout: str
    rows: list[list[str]]
    # The numbers of the rows that stand out, from 0.
    marked: list[int] = []


def wrap(text: str, width: int | None, first: str = "", rest: str = "") -> list[str]:
    """Break text at its spaces, and within a word only if it is longer than a line.

    `first` and `rest` begin the first line and the others. Without a width, there is one line.
    """
    if width is None or cell_len(first + text) <= width:
        return [first + text]
    # A deep indent is shortened, so that there is always room for some text.
    first, rest = (margin[: max(width - _NARROWEST, 0)] for margin in (first, rest))
    lines, margin, line = [], first, ""
    for space, word in _WORDS.findall(text):
        if line and cell_len(margin + line + space + word) <= width:
            line += space + word
            continue
        if line:
            lines.append(margin + line)
            margin = rest
        *whole, line = chop_cells(word, max(width - max(cell_len(margin), cell_len(rest)), 2))
        for part in whole:
            lines.append(margin + part)
            margin = rest
    return [*lines, margin + line]


def table(
    cells: Sequence[Sequence[str]], width: int | None, right: Collection[str] = ()
) -> Iterator[str]:
    """Lay out rows under their header, which is the first. `right` names right-aligned columns.

    The widest columns wrap until the table fits. If it cannot, each row becomes a short list.
    """
    header = cells[0]
    widths = _widths(list(zip(*cells, strict=True)), width)
    if widths is None:
        for row in cells[1:]:
            named = (f"{name}: {cell}" for name, cell in zip(header, row, strict=True) if cell)
            for index, text in enumerate(named):
                yield from wrap(text, width, "  " if index else "", "    ")
        return
    for row in cells:
        wrapped = (wrap(cell, room) for cell, room in zip(row, widths, strict=True))
        for parts in zip_longest(*wrapped, fillvalue=""):
            padded = (
                _pad(part, room, name in right)
                for part, room, name in zip(parts, widths, header, strict=True)
            )
            yield _GAP.join(padded).rstrip()


def _pad(text: str, width: int, right: bool) -> str:
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding


def _widths(columns: Sequence[Sequence[str]], width: int | None) -> list[int] | None:
    widths = [max(map(cell_len, column)) for column in columns]
    excess = 0 if width is None else sum(widths) + len(_GAP) * (len(widths) - 1) - width
    if excess <= 0:
        return widths
    least = [min(full, _least(column)) for full, column in zip(widths, columns, strict=True)]
    if sum(widths) - sum(least) < excess:
        return None
    for _ in range(excess):
        widest = max((i for i, w in enumerate(widths) if w > least[i]), key=widths.__getitem__)
        widths[widest] -= 1
    return widths


def _least(column: Sequence[str]) -> int:
    """The narrowest that a column can be. Thai has no spaces between words, so it may be cut."""
    words = (word for cell in column for word in cell.split() if word.isascii())
    return max([_NARROWEST, *(n for n in map(len, words) if n <= _LONGEST_WHOLE_WORD)])
