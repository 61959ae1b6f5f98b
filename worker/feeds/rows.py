"""The rows, drafts, problems and errors that all stages share."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from msgspec import Struct

from messages.errors import EsgError
from worker.formulas.counting import counted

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


@dataclass
class Tally:
    """The counts of one file's rows and events."""

    file: str
    layouts: list[str] = field(default_factory=list)
    rows: int = 0
    refused: int = 0
    skipped: int = 0
    events: int = 0
    # Events that say what the last file said, which the workers will ignore.
    unchanged: int = 0
    # The id of its delivery, once it is sent and recorded.
    delivery: str | None = None

    def __str__(self) -> str:
        return (
            f"{self.file} ({', '.join(self.layouts) or 'not read'}): {counted(self.rows, 'row')}, "
            f"{self.refused:,} refused, {self.skipped:,} skipped; {counted(self.events, 'event')}, "
            f"{self.unchanged:,} {'' if self.events == 1 else 'of them '}unchanged."
        )


class Completion(Struct, gc=False):
    """The type and data, as JSON, to send for an event that keeps or clears stored values."""

    content: bytes
    # By source and id: the content that files sent before. A repeated id needs the same content.
    earlier: dict[tuple[str, str], bytes]


class Draft(Struct, gc=False):
    """An event as a layout states it, before it is checked and given an id."""

    type: str
    subject: str | None
    data: dict[str, Any]
    time: datetime | None = None
    # If set, rows that differ only in their lists and mappings are joined into one event.
    gather: bool = False
    # Set for an event that other sources override. Such an event has no time of its own.
    priority: int | None = None
    # Set by `delivery.stored_values`. The event's id is still made from the fields above.
    completion: Completion | None = None


class BadRow(EsgError):
    """An error that refuses one row. The other rows are still read."""

    def __init__(self, cause: str, column: str | None = None) -> None:
        super().__init__(cause)
        self.column = column


class SkipRow(EsgError):
    """Raised for a row that is not data, such as a total. It is noted, and is no failure."""


class BadFile(EsgError):
    """An error that refuses the whole file."""


def as_text(name: str) -> str:
    """A file's or a user's name, with escapes for any bytes that are not UTF-8."""
    return name.encode(errors="backslashreplace").decode()
