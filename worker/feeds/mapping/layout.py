"""The model of a TOML mapping, which says which columns give which events."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from messages.errors import EsgError, describe, unknown
from messages.events import EVENT_TYPES
from worker.feeds.cells.sheet import Header
from worker.feeds.mapping import schemas
from worker.feeds.mapping.kinds import KINDS

Spellings = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(unknown("kind", kind, KINDS))
    return kind


class CellSpec(_Part):
    """Says where one value comes from. A mapping may give just a header, or a list of spellings."""

    column: Spellings = ()
    # A constant value. If there is also a column, this is the default for a missing cell.
    value: Any = None
    read: Annotated[str, AfterValidator(_known_kind)] | None = None
    map: dict[str, Any] = {}
    times: float | None = None
    required: bool = False
    lenient: bool = False

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        return {"column": given} if isinstance(given, str | list | tuple) else given

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.column and self.value is None:
            raise ValueError("expected a column or a value")
        return self


def _dotted(data: Any, prefix: str = "") -> Any:
    """Flatten nested tables to dotted names, as TOML reads `weights.e = ...` as nested."""
    if not isinstance(data, dict):
        return data
    flat: dict[str, Any] = {}
    for name, given in data.items():
        if isinstance(given, dict) and not given.keys() & {"column", "value"}:
            flat |= _dotted(given, f"{prefix}{name}.")
        else:
            flat[prefix + name] = given
    return flat


class EventMapping(_Part):
    """One event that each row gives, with the source of each of its fields."""

    type: str
    data: Annotated[dict[str, CellSpec], BeforeValidator(_dotted)] = {}
    # These fields override the layout's subject and time.
    subject: CellSpec | None = None
    time: CellSpec | None = None
    # The event's rank as a fallback. Any ordinary event, or a fallback of higher rank, beats it.
    fallback: Annotated[int, Field(ge=1, le=9)] | None = None

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        if self.type not in EVENT_TYPES:
            raise ValueError(unknown("event type", self.type, EVENT_TYPES))
        for name in self.data:
            if not schemas.locate(self.type, name):
                valid = (field.name for field in schemas.fields(self.type))
                raise ValueError(unknown("field", name, valid))
        return self


class Layout(_Part):
    """How to recognise one kind of table, and how to turn its rows into events."""

    title: str = ""
    # The columns by which the layout is recognised. The default is all the columns that it reads.
    detect: list[Spellings] = []
    # Columns that rule this layout out, unless it is asked for by name.
    unless: Spellings = ()
    subject: CellSpec | None = None
    company: dict[
        Literal["id", "ticker", "market", "name", "isin", "lei", "msci", "ric"], CellSpec
    ] = {}
    time: CellSpec | None = None
    date_in_title: bool = False
    usual_market: str | None = None
    shared_tickers: bool = False
    events: list[EventMapping] = []

    def cells(self) -> Iterator[CellSpec]:
        yield from filter(None, (self.subject, self.time, *self.company.values()))
        for event in self.events:
            yield from filter(None, (event.subject, event.time, *event.data.values()))

    def lacks(self, header: Header) -> list[str]:
        """The columns that this layout needs and the header does not have."""
        needed = self.detect or [cell.column for cell in self.cells() if cell.column]
        return list(dict.fromkeys(column[0] for column in needed if not header.find(column)))

    def reads(self, header: Header) -> set[int]:
        """The indexes of the header's columns that this layout uses."""
        columns = (*self.detect, *(cell.column for cell in self.cells()))
        return {index for column in columns for index in header.find(column)}


def parse_layout(name: str, data: dict[str, Any]) -> Layout:
    try:
        return Layout.model_validate(data)
    except ValidationError as error:
        cause = describe(error).replace(" (`esg schema` lists the valid ones)", "")
        raise EsgError(f"{name} is not a valid mapping: {cause}") from None
