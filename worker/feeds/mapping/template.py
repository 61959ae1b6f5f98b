"""Describes the columns of an empty table: what each may hold, with an example."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from messages.events import EVENT_TYPES
from worker.feeds.cells.sheet import ANY_UNIT
from worker.feeds.mapping import plain, schemas
from worker.feeds.mapping.layout import CellSpec, Layout

# A valid ISIN that no security has.
_EXAMPLE_ISIN = "TH9991010Z01"
_DAY = "2026-01-05"
_WORDS = {
    "fraction": "A percentage, such as 7.66%",
    "percent": "A number in percent",
    "integer": "A whole number",
    "number": "A number",
    "hundred": "A number",
    "stars": "A number of stars",
    "year": "A year",
    "day": "A date",
    "moment": "A date",
    "maturity": "A date, or a number of years",
    "country": "A country's name or ISO 3166 code",
    "isin": "An ISIN",
    "lei": "An LEI",
    "company": "A company's id, ticker or ISIN",
    "list": "Items with semicolons between them",
    "json": "JSON. Or add a column for each key, with a dot after this name",
}
_NUMERIC = ("fraction", "integer", "number", "hundred", "stars")
_BY_KIND = {"day": _DAY, "moment": _DAY, "year": "2025", "country": "TH", "fraction": "50%"}


class Column(NamedTuple):
    """One column of a template."""

    name: str
    # One of `kinds.KINDS`.
    kind: str
    required: bool
    # The values that the column may hold, in words.
    allowed: str
    example: str = ""
    choices: tuple[str, ...] = ()
    lowest: float | None = None
    highest: float | None = None


_TIME = Column("time", "moment", False, "When it became true. Empty means now", _DAY)


def of_event_type(event_type: str) -> list[Column]:
    """The columns of an event type's plain table."""
    return [_column(event_type, name) for name in plain.template(event_type)]


def of_layout(layout_name: str, layout: Layout) -> list[Column]:
    """The columns of a layout, each under its first spelling."""
    described: list[tuple[CellSpec | None, Column]] = [(layout.time, _TIME)]
    for kind, cell in layout.company.items():
        example = {"ticker": "EXAMPLE", "ric": "EXAMPLE.BK", "market": "TH"}.get(kind, "")
        described.append((cell, Column("", "text", False, f"The company's {kind}", example)))
    for event in layout.events:
        if EVENT_TYPES[event.type].subject_is:
            described.append((layout.subject, _column(event.type, "subject")))
        for name, cell in event.data.items():
            column = _column(event.type, name)
            if cell.times or cell.map or cell.read not in (None, column.kind, "text", "code"):
                # The layout converts this cell, so the field's limits are not the column's.
                column = Column(
                    "", "any", False, _WORDS.get(cell.read or "", "As the vendor has it")
                )
            described.append((cell, column))
    found: dict[str, Column] = {}
    for spellings in layout.detect:
        same = (column for cell, column in described if cell and spellings[0] in cell.column)
        others = ", ".join(map(_heading, spellings[1:]))
        unmapped = Column("", "code", True, others and f"It may also be headed {others}")
        found[spellings[0]] = next(same, unmapped)._replace(required=True)
    for source, column in described:
        if source and source.column and found.keys().isdisjoint(source.column):
            found[source.column[0]] = column._replace(required=source.required or not layout.detect)
    examples = _examples().get(layout_name, {})
    return [
        column._replace(name=_heading(name), example=examples.get(_heading(name), column.example))
        for name, column in found.items()
    ]


def _heading(spelling: str) -> str:
    return spelling.removesuffix(ANY_UNIT).strip()


@cache
def _examples() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("examples.toml").read_text("utf-8"))


def _column(event_type: str, name: str) -> Column:
    example = _examples().get(event_type, {}).get(name)
    if name == "time":
        return _TIME
    if name == "subject":
        about = EVENT_TYPES[event_type].subject_is or ""
        words = _WORDS["company"] if about == "company" else f"The {about}"
        default = _EXAMPLE_ISIN if "ISIN" in about else "EXAMPLE"
        return Column(name, "code", True, words, example or default)
    field = schemas.locate(event_type, name)
    if field is None:  # The event type has no fields, so a `type` column names it.
        return Column(name, "text", True, event_type, event_type, (event_type,))
    column = _field(name, field)
    return column._replace(example=example or (_made_up(column) if column.required else ""))


def _field(name: str, field: schemas.Field) -> Column:
    kind, shapes = field.kind, field.shapes
    shape = shapes[0] if shapes else {}
    choices: tuple[str, ...] = ("yes", "no") if kind == "flag" else ()
    if shapes and all("enum" in each for each in shapes):
        choices = tuple(str(label) for each in shapes for label in each["enum"])
    lowest = highest = None
    if kind in _NUMERIC:
        lowest = shape.get("minimum", shape.get("exclusiveMinimum"))
        highest = shape.get("maximum", shape.get("exclusiveMaximum"))
        # Some limits are there only to keep the arithmetic finite.
        lowest = None if lowest is None or lowest < -1e9 else round(lowest, 6)
        highest = None if highest is None or highest > 1e9 else highest
    words = f"One of: {', '.join(choices)}" if choices else _WORDS.get(kind, "Text")
    spec = ".0%" if kind == "fraction" else ",g"
    words += "" if lowest is None else f", from {lowest:{spec}}"
    words += "" if highest is None else f", up to {highest:{spec}}"
    if about := field.schema.get("description") or shape.get("description"):
        words += f". {about}"
    required = name in schemas.required(field.event_type)
    return Column(name, kind, required, words, "", choices, lowest, highest)


def _made_up(column: Column) -> str:
    if column.choices:
        return column.choices[0]
    if column.kind in _BY_KIND:
        return _BY_KIND[column.kind]
    return f"{min(column.highest or 10, 10) / 2:g}" if column.kind in _NUMERIC else "Example"
