"""Reads HTML tables, which websites serve under the name .xls, and Excel 2003's similar XML."""

from collections.abc import Callable, Iterator
from html.parser import HTMLParser
from typing import IO

from worker.feeds.formats.grid import Grid
from worker.feeds.limits import LINE_CHARACTERS
from worker.feeds.rows import BadFile

_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")
_WIDEST = 1000


class _Rows(HTMLParser):
    """Collects rows. End tags are optional in HTML, so a start tag also ends what came before."""

    def __init__(self) -> None:
        super().__init__()
        self.finished: list[list[str]] = []
        self._row: list[str] | None = None
        self._cell: list[str] | None = None
        self._span = 1
        # By column: the text of a cell that spans several rows, and how many more rows it spans.
        self._above: dict[int, tuple[str, int]] = {}
        self._depth = 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _ROWS:
            self.end_row()
            self._row = []
        elif tag in _CELLS and self._row is not None:
            self._end_cell()
            sizes = {k: min(int(v[:6]), _WIDEST) for k, v in attrs if v and v.isdecimal()}
            self._row += [""] * (sizes.get("ss:index", 0) - 1 - len(self._row))
            self._fill_from_above(self._row)
            self._span = sizes.get("colspan", 1) + sizes.get("ss:mergeacross", 0)
            self._cell, self._depth = [], sizes.get("rowspan", 1)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in _CELLS:
            self._end_cell()
        elif tag in (*_ROWS, "table"):
            self.end_row()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell.append(data)

    def end_row(self) -> None:
        self._end_cell()
        if self._row is not None:
            self._fill_from_above(self._row)
            self.finished.append(self._row)
        self._row = None

    def _end_cell(self) -> None:
        if self._cell is not None and self._row is not None:
            text = " ".join("".join(self._cell).split())
            if self._depth > 1:
                self._above[len(self._row)] = text, self._depth - 1
            self._row += [text, *[""] * (self._span - 1)]
        self._cell = None

    def _fill_from_above(self, row: list[str]) -> None:
        while len(row) in self._above:
            text, left = self._above.pop(len(row))
            if left > 1:
                self._above[len(row)] = text, left - 1
            row.append(text)


def grid(name: str, open_text: Callable[[], IO[str]], height: int) -> Grid:
    def rows() -> Iterator[list[str]]:
        parser, held = _Rows(), 0
        with open_text() as stream:
            while block := stream.read(1 << 16):
                parser.feed(block)
                held = 0 if parser.finished else held + len(block)
                if held > LINE_CHARACTERS:
                    raise BadFile(f"{name}: no table row ends in {LINE_CHARACTERS:,} characters")
                yield from parser.finished
                parser.finished.clear()
        parser.close()
        parser.end_row()
        yield from parser.finished

    return Grid(name, lambda: enumerate(rows(), 1), height)
