"""Flattens signals into tables. The layout comes from the models, so a new stream needs no code."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from types import MappingProxyType, NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Union, get_args, get_origin

from msgspec import json
from pydantic import BaseModel

from messages.fields import SignalData
from messages.signals import SIGNAL_TYPES, Signal

Cell = str | int | float | bool | date | None
ExportRow = dict[str, Cell]
# The names that lead to a field within a signal's data.
FieldPath = tuple[str, ...]

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_FIRST = {"subject": str, "company_name": str}
_LAST = {
    "flags": str,
    "version": int,
    "time": datetime,
    "policy": str,
    "causes": str,
    "signal_id": str,
}
# The streams whose subject is not a company, even if a company has the same id.
_OTHER_SUBJECTS = ("sector", "green-bond", "portfolio")
# A notice's `before` and `after` are open mappings. These keys always get their columns.
_NOTICE_KEYS = {
    "status": str,
    "esg": float,
    "risk": str,
    "adjustment_bps": int,
    "adjusted_target_price": float,
    "currency": str,
    "e": float,
    "s": float,
}
_KNOWN_KEYS: dict[FieldPath, dict[str, type]] = {
    ("notice", "before"): _NOTICE_KEYS,
    ("notice", "after"): _NOTICE_KEYS | {"e_set_by": str, "s_set_by": str},
}


class ExportRows(Protocol):
    """Rows that can be counted and read, whether they are in memory or on the disk."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[ExportRow]: ...


class ExportTable(NamedTuple):
    """One sheet or file of an export."""

    name: str
    columns: list[str]
    rows: ExportRows
    # The type of each column. The default is text.
    types: Mapping[str, type] = _NOTHING


class _Layout(NamedTuple):
    """The paths to a model's cells, with their types, and to its lists, with their item models."""

    cells: dict[FieldPath, set[type]]
    lists: dict[FieldPath, type[BaseModel]]


class _Part(NamedTuple):
    """The source of a table's cells: a stream's signals, or a list within those signals."""

    stream: str
    # The path to the list. It is empty for the stream's own table.
    path: FieldPath
    own_cells: list[FieldPath]
    item_cells: list[FieldPath]
    # The columns that the models declare, with their types. A mapping field has no types.
    figures: dict[str, set[type]]


def table_names() -> list[str]:
    """List the table names: each stream, then its lists, as in `credit` and `credit.bonds`."""
    return [
        ".".join((stream, *path))
        for stream, model in SIGNAL_TYPES.items()
        for path in ((), *_layout(model).lists)
    ]


def stream_of(table: str) -> str:
    return table.partition(".")[0]


class TableBuilder:
    """Makes the rows of a table, and learns its columns and their types as it does so."""

    def __init__(
        self,
        parts: Sequence[str],
        names: Mapping[str, str | None],
        leading: Mapping[str, type] = _NOTHING,
    ) -> None:
        """Prepare a table of `parts`, from `table_names`. The caller fills `leading` columns."""
        self._names, self._leading = names, leading
        self._parts = [_part(name) for name in parts]
        self._types: dict[str, set[type]] = defaultdict(set)
        for name, kind in {**_FIRST, **leading, **_LAST}.items():
            self._types[name].add(kind)
        for part in self._parts:
            for name, kinds in part.figures.items():
                self._types[name] |= kinds

    def rows(self, signal: Signal, leading: Mapping[str, Cell] = _NOTHING) -> Iterator[ExportRow]:
        for part in (part for part in self._parts if part.stream == signal.stream):
            data = signal.data.model_dump(by_alias=True)
            company = data.get("issuer") if part.stream in _OTHER_SUBJECTS else signal.subject
            own: ExportRow = {
                "subject": signal.subject,
                "company_name": self._names.get(company or ""),
            }
            own |= _cells(data, part.own_cells) | _common_cells(signal.data)
            own |= {"time": signal.time, "signal_id": signal.id, **leading}
            for item in (_at(data, part.path) or ()) if part.path else [{}]:
                row = own | _cells(item, part.item_cells, part.path)
                for name, value in row.items():
                    if value is not None:
                        self._types[name].add(type(value))
                yield row

    def table(self, name: str, rows: ExportRows) -> ExportTable:
        """Build the table, with columns in the models' order. Each key of a mapping is a column."""
        used, figures = sorted(self._types), []
        for field in (field for part in self._parts for field in part.figures):
            keys = [column for column in used if column.startswith(f"{field}.")]
            figures += keys if keys and not self._types[field] else [field, *keys]
        first = [*_FIRST, *self._leading]
        columns = [*dict.fromkeys(c for c in (*first, *figures) if c not in _LAST), *_LAST]
        return ExportTable(name, columns, rows, {c: _common_type(self._types[c]) for c in columns})


def _part(name: str) -> _Part:
    stream, *inner = name.split(".")
    layout, path = _layout(SIGNAL_TYPES[stream]), tuple(inner)
    items = _layout(layout.lists[path]) if path else _Layout({}, {})
    # A list within a record stays in one cell.
    item_cells = items.cells | {cell: _cell_types(list[str]) for cell in items.lists}
    # A record's row repeats its subject's main figures, but not the nested ones.
    own_cells = {cell: kinds for cell, kinds in layout.cells.items() if not path or len(cell) == 1}
    figures = {".".join((*path, *cell)): kinds for cell, kinds in item_cells.items()}
    for cell, kinds in own_cells.items():
        known_keys = _KNOWN_KEYS.get((stream, *cell), {})
        figures |= {".".join((*cell, key)): {kind} for key, kind in known_keys.items()}
        figures[".".join(cell)] = kinds
    return _Part(stream, path, list(own_cells), list(item_cells), figures)


def _layout(model: type[BaseModel], parent: FieldPath = ()) -> _Layout:
    layout = _Layout({}, {})
    for name, field in model.model_fields.items():
        if issubclass(model, SignalData) and name in SignalData.model_fields:
            continue
        path, kinds = (*parent, field.alias or name), _choices(field.annotation)
        if _is_model(kinds[0]):
            inner = _layout(kinds[0], path)
            layout.cells.update(inner.cells)
            layout.lists.update(inner.lists)
        elif get_origin(kinds[0]) is list and _is_model(record := get_args(kinds[0])[0]):
            layout.lists[path] = record
        else:
            layout.cells[path] = {cell for kind in kinds for cell in _cell_types(kind)}
    return layout


def _choices(kind: Any) -> list[Any]:
    """List the types that an annotation allows, except None."""
    if get_origin(kind) is Annotated:
        return _choices(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [choice for option in get_args(kind) for choice in _choices(option)]
    return [] if kind is NoneType else [kind]


def _cell_types(kind: Any) -> set[type]:
    if get_origin(kind) is Literal:
        return set(map(type, get_args(kind)))
    if get_origin(kind) in (list, tuple):
        return {str}
    return {kind} if kind in (str, int, float, bool, date, datetime) else set()


def _common_type(kinds: set[type]) -> type:
    if kinds == {int, float}:
        return float
    return next(iter(kinds)) if len(kinds) == 1 else str


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _at(data: Any, path: FieldPath) -> Any:
    for name in path:
        data = None if data is None else data[name]
    return data


def _cells(data: Mapping[str, Any], paths: list[FieldPath], parent: FieldPath = ()) -> ExportRow:
    return {
        column: cell
        for path in paths
        for column, cell in _flatten(".".join((*parent, *path)), _at(data, path))
    }


def _flatten(column: str, value: Any) -> Iterator[tuple[str, Cell]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(f"{column}.{key}", item)
    elif isinstance(value, list | tuple):
        texts = (item if isinstance(item, str) else json.encode(item).decode() for item in value)
        yield column, "; ".join(texts)
    elif value is not None:
        yield column, value


def _common_cells(data: SignalData) -> ExportRow:
    causes = [f"{cause.source} {cause.id}" for cause in data.causes]
    if data.causes_omitted:
        causes.append(f"and {data.causes_omitted} more")
    return {
        "flags": "; ".join(data.flags),
        "version": data.version,
        "policy": data.policy,
        "causes": "; ".join(causes),
    }
