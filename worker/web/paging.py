"""Sorts a long table on the server, and cuts it into pages. Short tables sort in the browser."""

from collections.abc import Callable, Mapping, Sequence
from math import ceil
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

from fastapi import HTTPException, Query

from messages.errors import unknown

T = TypeVar("T")

PAGE_SIZE = 100

PageNumber = Annotated[int, Query(ge=1)]


class ListPage(NamedTuple, Generic[T]):
    """One page of a table, with its page number and the total number of rows."""

    rows: Sequence[T]
    number: int
    total: int
    sort: str = ""

    @property
    def pages(self) -> int:
        return max(ceil(self.total / PAGE_SIZE), 1)


def rows_of(page: int) -> slice:
    return slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE)


def paged(
    rows: Sequence[T],
    number: int,
    sort: str = "",
    columns: Mapping[str, Callable[[T], Any]] | None = None,
) -> ListPage[T]:
    """Return one page, sorted by the column `sort`. A minus sorts downwards. Blanks come last."""
    if sort and columns:
        if not (key := columns.get(sort.removeprefix("-"))):
            raise HTTPException(422, unknown("column", sort, columns))
        filled = [row for row in rows if key(row) not in (None, "")]
        filled.sort(key=lambda row: _caseless(key(row)), reverse=sort.startswith("-"))
        rows = filled + [row for row in rows if key(row) in (None, "")]
    number = min(number, ListPage(rows, number, len(rows)).pages)
    return ListPage(rows[rows_of(number)], number, len(rows), sort)


def _caseless(value: Any) -> Any:
    return value.casefold() if isinstance(value, str) else value
