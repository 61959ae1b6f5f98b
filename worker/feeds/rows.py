"""The rows, drafts, problems and errors that all stages share."""

from datetime import datetime
from typing import Any, NamedTuple

from msgspec import Struct

from messages.errors import EsgError

COMPANY_UPDATED = "esg.company.updated"
MATCH_QUESTIONED = "esg.match.questioned"
# The fields of an event's data that name a company.
COMPANY_FIELDS = ("issuer", "originator", "parent", "into")


class Row(Struct, frozen=True, gc=False):
    """One valid event, and where it came from."""

    file: str
    number: int
    event: bytes


class Problem(NamedTuple):
    """Why a row is refused, or a warning about it. Row 0 stands for the whole file."""

    file: str
    number: int
    cause: str
    column: str | None = None

    def __str__(self) -> str:
        row = f", row {self.number}" if self.number else ""
        column = f", column {self.column!r}" if self.column else ""
        return f"{self.file}{row}{column}: {self.cause}"


class Draft(Struct, gc=False):
    """An event as a layout states it, before it is checked and given an id."""

    type: str
    subject: str | None
    data: dict[str, Any]
    time: datetime | None = None
    # Rows that differ only in their lists and mappings are then joined into one event.
    gather: bool = False
    # Set for an event that yields to other sources. It then has no time of its own.
    priority: int | None = None
    # Set once its data is known to be valid, if nothing will change that data any more.
    is_valid: bool = False


class BadRow(EsgError):
    """An error that refuses one row. The other rows are still read."""

    def __init__(self, cause: str, column: str | None = None) -> None:
        super().__init__(cause)
        self.column = column


class SkipRow(EsgError):
    """Raised for a row that is not data, such as a total. It is noted, and is no failure."""


class BadFile(EsgError):
    """An error that refuses the whole file."""
