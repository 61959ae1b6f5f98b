"""Looks up an event's fields in its JSON Schema, so that a new type needs no code here."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from messages.events import EVENT_TYPES
from worker.feeds.cells.words import fold
from worker.feeds.rows import COMPANY_FIELDS

Schema = dict[str, Any]
# A path of field names and mapping keys. A number is a position in a list.
Path = tuple[str | int, ...]

# The kind of value for fields whose name says more than their type does.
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
# The kind of value for each JSON type or format. Any other type is read as text.
_BY_TYPE = {
    "number": "number",
    "integer": "integer",
    "boolean": "flag",
    "date": "day",
    "date-time": "moment",
    None: "any",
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

    event_type: str
    path: Path
    schema: Schema
    # True for a field in a list of objects, with no position given. Each row then adds one item.
    per_row: bool = False

    @property
    def name(self) -> str:
        """Its path with dots, as in `weights.e`."""
        return ".".join(str(step) for step in self.path if not (self.per_row and step == 0))

    @property
    def shapes(self) -> list[Schema]:
        return _shapes(self.event_type, self.schema)

    @property
    def kind(self) -> str:
        """How to read its cell: one of `kinds.KINDS`."""
        path, shapes = self.path, self.shapes
        types = {shape.get("format") or shape.get("type") for shape in shapes}
        if types & {"object", "array"}:
            return "list" if "array" in types else "json"
        if path[-1] == "weight" and path[0] in ("holdings", "set_aside"):
            return "fraction"  # A weight may be above 1 in a portfolio that borrows.
        if kind := _BY_NAME.get(str(path[-1])):
            return kind
        if len(types) != 1:
            return "text" if all("enum" in s or "const" in s for s in shapes) else "any"
        top = shapes[0].get("maximum", shapes[0].get("exclusiveMaximum"))
        # Weights that may run to 100 are relative, so their scale does not matter.
        if types == {"number"} and (top == 1 or (top == 100 and path[0] != "weights")):
            return "fraction" if top == 1 else "hundred"
        return _BY_TYPE.get(types.pop(), "text")

    @property
    def labels(self) -> dict[str, Any]:
        """The values of an enumeration, by their folded spelling."""
        known = {fold(str(label)): label for s in self.shapes for label in s.get("enum", ())}
        return known | {
            fold(name): label for name, label in _LABELS.items() if fold(label) in known
        }


@cache
def _root(event_type: str) -> Schema:
    return EVENT_TYPES[event_type].model_json_schema()


def _shapes(event_type: str, schema: Schema) -> list[Schema]:
    """The alternative schemas that a value may fit, apart from null."""
    if "$ref" in schema:
        return _shapes(event_type, _root(event_type)["$defs"][schema["$ref"].rpartition("/")[2]])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [shape for option in options for shape in _shapes(event_type, option)]
    return [] if schema.get("type") == "null" else [schema]


def locate(event_type: str, dotted: str) -> Field | None:
    """The field that a name such as `weights.e` or `cash_flows.2` stands for."""
    parts = [part.strip() for part in dotted.split(".")]
    return _descend(Field(event_type, (), _root(event_type)), parts)


def required(event_type: str) -> list[str]:
    return list(_root(event_type).get("required", ()))


def _descend(at: Field, parts: Sequence[str]) -> Field | None:
    if not parts:
        return at
    for shape in at.shapes:
        for step, schema, rest in _steps(shape, parts):
            per_row = at.per_row or len(rest) == len(parts)
            if found := _descend(Field(at.event_type, (*at.path, step), schema, per_row), rest):
                return found
    return None


def _steps(
    shape: Schema, parts: Sequence[str]
) -> Iterator[tuple[str | int, Schema, Sequence[str]]]:
    """Yield each step into a schema that fits `parts`, with its schema and the parts left."""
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
    """The schema of a mapping's values, or None if the shape is not a mapping."""
    values = next(iter(shape.get("patternProperties", {}).values()), None)
    values = values or shape.get("additionalProperties")
    return values if isinstance(values, dict) else {} if values else None


def fields(event_type: str) -> Iterator[Field]:
    """The fields that are a template's columns. A mapping with free keys is one JSON column."""
    return _leaves(Field(event_type, (), _root(event_type)))


def _leaves(at: Field) -> Iterator[Field]:
    shape = next(iter(at.shapes), {})
    keys = shape.get("propertyNames", {}).get("enum", ())
    inner = shape.get("properties") or dict.fromkeys(keys, _values(shape) or {})
    item = Field(at.event_type, (*at.path, 0), shape.get("items", {}), per_row=True)
    if inner and len(at.path) < 5:
        for name, schema in inner.items():
            yield from _leaves(at._replace(path=(*at.path, name), schema=schema))
    elif len(at.path) == 1 and "properties" in item.shapes[0]:
        yield from _leaves(item)
    elif at.path:
        yield at
