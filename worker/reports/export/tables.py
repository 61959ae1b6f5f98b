"""Flattens signals into tables. The layout comes from the models, so a new stream needs no code."""

from collections.abc import Iterator, Mapping
from datetime import date
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from msgspec import json
from pydantic import BaseModel

from messages.fields import SignalData
from messages.signals import SIGNAL_TYPES, parse_signal
from worker.reports.export.results import Results

Cell = str | int | float | bool | date | None
Row = dict[str, Cell]
Path = tuple[str, ...]

_FIRST = ("subject", "company_name")
_LAST = ("flags", "version", "time", "policy", "causes", "signal_id")
# The streams whose subject is no company, even if it has the same id as one.
_OTHER_SUBJECTS = ("sector", "green-bond", "portfolio")


class Table(NamedTuple):
    """One sheet or CSV file of an export."""

    name: str
    columns: list[str]
    rows: list[Row]


class _Layout(NamedTuple):
    """The paths to a model's cells, and to each of its lists of records with their model."""

    cells: list[Path]
    lists: dict[Path, type[BaseModel]]


def table_names() -> list[str]:
    """Each stream, followed by its lists of records: `credit`, `credit.bonds`."""
    return [
        ".".join((stream, *path))
        for stream, model in SIGNAL_TYPES.items()
        for path in ((), *_layout(model).lists)
    ]


def stream_of(table: str) -> str:
    return table.partition(".")[0]


def build(results: Results, name: str) -> Table:
    """One table, in order of subject."""
    stream, *inner = name.split(".")
    layout, path = _layout(SIGNAL_TYPES[stream]), tuple(inner)
    items = _layout(layout.lists[path]) if path else _Layout([], {})
    # A list within a record stays in one cell.
    item_cells = [*items.cells, *items.lists]
    # A record's row repeats its subject's main figures, but not the nested ones.
    own_cells = [cell for cell in layout.cells if not path or len(cell) == 1]
    rows = []
    for signal in map(parse_signal, results.signals[stream]):
        data = signal.data.model_dump(by_alias=True)
        company = data.get("issuer") if stream in _OTHER_SUBJECTS else signal.subject
        row: Row = {"subject": signal.subject, "company_name": results.names.get(company or "")}
        row |= _cells(data, own_cells) | _common_cells(signal.data)
        row |= {"time": signal.time, "signal_id": signal.id}
        if path:
            rows += [row | _cells(item, item_cells, path) for item in _at(data, path) or ()]
        else:
            rows.append(row)
    figures = [*((*path, *cell) for cell in item_cells), *own_cells]
    return Table(name, [*_FIRST, *_columns(figures, rows), *_LAST], rows)


def _layout(model: type[BaseModel], parent: Path = ()) -> _Layout:
    layout = _Layout([], {})
    for name, field in model.model_fields.items():
        if issubclass(model, SignalData) and name in SignalData.model_fields:
            continue
        path, kind = (*parent, field.alias or name), _without_none(field.annotation)
        if _is_model(kind):
            inner = _layout(kind, path)
            layout.cells.extend(inner.cells)
            layout.lists.update(inner.lists)
        elif get_origin(kind) is list and _is_model(record := get_args(kind)[0]):
            layout.lists[path] = record
        else:
            layout.cells.append(path)
    return layout


def _without_none(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType, Annotated):
        return _without_none(get_args(kind)[0])
    return kind


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _at(data: Any, path: Path) -> Any:
    for name in path:
        data = None if data is None else data[name]
    return data


def _cells(data: Mapping[str, Any], paths: list[Path], parent: Path = ()) -> Row:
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


def _common_cells(data: SignalData) -> Row:
    causes = [f"{cause.source} {cause.id}" for cause in data.causes]
    if data.causes_omitted:
        causes.append(f"and {data.causes_omitted} more")
    return {
        "flags": "; ".join(data.flags),
        "version": data.version,
        "policy": data.policy,
        "causes": "; ".join(causes),
    }


def _columns(paths: list[Path], rows: list[Row]) -> Iterator[str]:
    """In the model's order. A mapping has a column for each key that any row gives it."""
    used = sorted({column for row in rows for column in row})
    for name in map(".".join, paths):
        if name not in (*_FIRST, *_LAST):
            yield from [column for column in used if f"{column}.".startswith(f"{name}.")] or [name]
