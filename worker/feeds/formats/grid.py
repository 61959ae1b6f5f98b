"""Any tabular file, reduced to numbered rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice

from worker.formulas.counting import counted

# A row's number, with its cells or the reason why it cannot be split into any.
Line = tuple[int, list[str] | str]


class Exact(str):
    """The text of a cell that was stored as a number. Its point is always a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """One table of a file, as rows of text with no header chosen yet."""

    name: str
    # Each call reads from the first row. Several readings may be under way at once.
    lines: Callable[[], Iterator[Line]]
    # About how many rows there are, for progress.
    height: int
    delimiter: str | None = None

    def lines_from(self, number: int) -> Iterator[Line]:
        return dropwhile(lambda line: line[0] < number, self.lines())

    def top(self, count: int) -> list[tuple[int, list[str]]]:
        """The first rows that hold anything."""
        rows = ((n, c) for n, c in self.lines() if not isinstance(c, str) and "".join(c).strip())
        return list(islice(rows, count))


def cell_text(value: object) -> str:
    """A typed cell as the text that its author saw."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"  # Excel turns the ticker TRUE into a boolean
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)


def wrong_width(width: int, cells: list[str]) -> str:
    return f"expected {counted(width, 'cell')}, got {len(cells)}"
