"""Looks up an event's fields in its JSON Schema, so that a new type needs no code here."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from messages.events import EVENT_TYPES
from worker.feeds.cells.words import fold
from worker.feeds.rows import COMPANY_FIELDS

Schema = dict[str, Any]
# Names of fields and keys of mappings. A number is a place in a list.
Path = tuple[str | int, ...]

# Fields whose name says more than their type does.
_BY_NAME = {
    "stars": "stars",
    "maturity": "maturity",
    "ric": "code",
    "isin": "isin",
    "lei": "lei",
    **dict.fromkeys(("market", "country"), "country"),
    "currency": "currency",
    "ticker": "upper",
    **dict.fromkeys(("year", "start_year", "fiscal_year"), "year"),
    **dict.fromkeys(COMPANY_FIELDS, "company"),
}
# Other words for the values of enumerations.
_LABELS = {
    "environmental": "e",
    "environment": "e",
    "social": "s",
    "governance": "g",
    "สิ่งแวดล้อม": "e",
    "สังคม": "s",
    "ธรรมาภิบาล": "g",
    "บรรษัทภิบาล": "g",
    "เล็กน้อย": "minor",
    "ปานกลาง": "moderate",
    "รุนแรง": "severe",
    "รุนแรงมาก": "very_severe",
}


class Field(NamedTuple):
    """A field of an event's data, with its path and its schema."""

    path: Path
    schema: Schema
    # In a list of objects, with no place given: each row then adds one item.
    per_row: bool = False


@cache
def root(event_type: str) -> Schema:
    return EVENT_TYPES[event_type].model_json_schema()


def choices(event_type: str, schema: Schema) -> list[Schema]:
    """What a value may be, null aside."""
    if "$ref" in schema:
        return choices(event_type, root(event_type)["$defs"][schema["$ref"].rpartition("/")[2]])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [choice for option in options for choice in choices(event_type, option)]
    return [] if schema.get("type") == "null" else [schema]


def locate(event_type: str, dotted: str) -> Field | None:
    """The field that a name such as `weights.e` or `cash_flows.2` stands for."""
    return _descend(event_type, Field((), root(event_type)), [p.strip() for p in dotted.split(".")])


def _descend(event_type: str, at: Field, parts: Sequence[str]) -> Field | None:
    if not parts:
        return at
    for shape in choices(event_type, at.schema):
        for step, schema, rest in _steps(shape, parts):
            per_row = at.per_row or len(rest) == len(parts)
            if found := _descend(event_type, Field((*at.path, step), schema, per_row), rest):
                return found
    return None


def _steps(
    shape: Schema, parts: Sequence[str]
) -> Iterator[tuple[str | int, Schema, Sequence[str]]]:
    first, rest = parts[0], parts[1:]
    for name, schema in shape.get("properties", {}).items():
        if fold(name) == fold(first):
            yield name, schema, rest
        elif len(words := first.replace("_", " ").split()) > 1:
            # "Weights E" and "cash_flows_2", as people write them.
            for cut in range(1, len(words)):
                if fold("".join(words[:cut])) == fold(name):
                    yield name, schema, ["_".join(words[cut:]), *rest]
    if first and (values := _values(shape)) is not None:
        keys = {fold(key): key for key in shape.get("propertyNames", {}).get("enum", ())}
        yield keys.get(fold(first), first), values, rest
    if "items" in shape:
        if first.isdecimal() and len(first) < 5:
            yield int(first), shape["items"], rest
        else:
            yield 0, shape["items"], parts


def _values(shape: Schema) -> Schema | None:
    """What a mapping holds."""
    values = next(iter(shape.get("patternProperties", {}).values()), None)
    values = values or shape.get("additionalProperties")
    return values if isinstance(values, dict) else {} if values else None


def kind(event_type: str, field: Field) -> str:
    """How to read a cell for this field: one of `kinds.KINDS`."""
    shapes = choices(event_type, field.schema)
    types = {shape.get("format") or shape.get("type") for shape in shapes}
    if types & {"object", "array"}:
        return "list" if "array" in types else "json"
    if field.path[-1] == "weight" and field.path[0] in ("holdings", "set_aside"):
        return "fraction"  # It may be above 1 in a book that borrows.
    if field.path[-1] in _BY_NAME:
        return _BY_NAME[str(field.path[-1])]
    if len(types) != 1:
        return "text" if all("enum" in s or "const" in s for s in shapes) else "any"
    top = shapes[0].get("maximum", shapes[0].get("exclusiveMaximum"))
    # Weights that may run to 100 are relative, so their scale does not matter.
    if types == {"number"} and (top == 1 or (top == 100 and field.path[0] != "weights")):
        return "fraction" if top == 1 else "hundred"
    plain = {"number": "number", "integer": "integer", "boolean": "flag", "date": "day"}
    return (plain | {"date-time": "moment", None: "any"}).get(types.pop(), "text")


def labels(event_type: str, field: Field) -> dict[str, Any]:
    """The values of an enumeration, by their folded spelling."""
    shapes = choices(event_type, field.schema)
    known = {fold(str(label)): label for shape in shapes for label in shape.get("enum", ())}
    return known | {fold(name): label for name, label in _LABELS.items() if fold(label) in known}


def columns(event_type: str, schema: Schema | None = None, prefix: str = "") -> Iterator[str]:
    """A template's columns. A mapping with open keys gets one, which takes JSON."""
    shapes = choices(event_type, root(event_type) if schema is None else schema)
    shape = shapes[0] if shapes else {}
    items = choices(event_type, shape["items"]) if "items" in shape else []
    keys = shape.get("propertyNames", {}).get("enum", ())
    inner = shape.get("properties") or dict.fromkeys(keys, _values(shape))
    if inner and prefix.count(".") < 5:
        for name, field in inner.items():
            yield from columns(event_type, field, f"{prefix}{name}.")
    elif items and "properties" in items[0] and prefix.count(".") == 1:
        yield from columns(event_type, items[0], prefix)
    elif prefix:
        yield prefix[:-1]
