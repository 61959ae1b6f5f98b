"""Drafts a TOML mapping from the headers and the first rows of a table."""

import json
from collections.abc import Collection, Iterable, Iterator

from messages.events import EVENT_TYPES
from messages.fields import VENDOR_SCALES
from worker.feeds.cells.sheet import Header
from worker.feeds.cells.words import MISSING, fold
from worker.feeds.formats.grid import Grid
from worker.feeds.limits import TITLE_ROWS
from worker.feeds.mapping import guessing, schemas, template
from worker.feeds.mapping.guessing import ColumnSample, Guess
from worker.feeds.rows import BadFile

_SAMPLE_ROWS = 200
_MOST_COLUMNS = 500
_VENDOR_NAMES = {"refinitiv": "lseg", "eikon": "lseg", "moodys": "vigeo"}


def samples(grid: Grid) -> list[ColumnSample]:
    """Sample the table's columns. The header is the first wide row that is mostly text."""
    rows = [[cell.strip() for cell in cells] for _, cells in grid.top(TITLE_ROWS + _SAMPLE_ROWS)]
    widest = max((sum(map(bool, cells)) for cells in rows), default=0)
    for place, cells in enumerate(rows[: TITLE_ROWS + 1]):
        header = Header(place, [cell[:300] for cell in cells])
        words = [name for name in header.names if any(map(str.isalpha, name))]
        if sum(map(bool, cells)) * 3 > widest * 2 and len(words) * 2 >= sum(map(bool, cells)):
            return [
                ColumnSample(name, _values(rows[place + 1 :], index))
                for index, name in enumerate(header.names[:_MOST_COLUMNS])
                if fold(name)
            ]
    return []


def draft(name: str, tables: Iterable[Grid], event_type: str | None) -> str:
    """Draft a mapping for the widest table. Parts that cannot be guessed are marked with TODO."""
    columns = max(map(samples, tables), key=len, default=[])
    if not columns:
        raise BadFile(f"{name} has no table with a header to draft a mapping from")
    event_type = event_type or guessing.event_type(columns)
    about = EVENT_TYPES[event_type].subject_is if event_type else "company"
    naming = guessing.company(columns) if about == "company" else {}
    rest = [column for column in columns if column not in naming.values()]
    found = guessing.fields(event_type, rest) if event_type else {}
    if event_type == "esg.company.updated" and "name" in naming:
        found = {"name": Guess(naming["name"], 100)} | found
    rest = [column for column in rest if all(column is not g.sample for g in found.values())]
    lines = [f"# A draft for {_quoted(name)}. Check it, and pass it to esg publish as --layout."]
    if time := guessing.time(rest):
        lines.append(f"time = {_quoted(time.header)}{_shown(time)}")
        rest.remove(time)
    if about == "company":
        lines += ["", "[company]"]
        lines += [f"{kind} = {_quoted(s.header)}{_shown(s)}" for kind, s in naming.items()]
        lines += [] if naming else ['ticker = ""  # TODO: the column that names the company']
    elif about:
        subject = rest.pop(0) if rest else ColumnSample("", [])
        lines.append(f"subject = {_quoted(subject.header)}  # TODO: check that this is the {about}")
    lines += ["", "[[events]]", *_event(name, event_type, found, columns)]
    if rest:
        lines += ["", "# Columns that are not read:"]
        lines += [f"#   {_quoted(column.header)}{_shown(column)}" for column in rest]
    return "\n".join(lines) + "\n"


def _event(
    file: str, event_type: str | None, found: dict[str, Guess], columns: list[ColumnSample]
) -> Iterator[str]:
    if not event_type:
        yield 'type = ""  # TODO: `esg template TYPE --from FILE` drafts the fields of a type'
        return
    yield from (f'type = "{event_type}"', "", "[events.data]")
    vendor = _vendor(file, columns)
    for column in template.of_event_type(event_type):
        if not (field := schemas.locate(event_type, column.name)):
            continue
        if guess := found.get(column.name):
            yield from _guessed(column, field.labels, guess)
        elif column.name == "vendor" and vendor:
            yield f'vendor = {{ value = "{vendor}" }}  # a guess'
        elif column.required:
            yield f'{column.name} = {{ value = "" }}  # TODO: a value or header. {column.allowed}'
        else:
            yield f'# {column.name} = ""  # {column.allowed}'


def _guessed(column: template.Column, labels: Collection[str], guess: Guess) -> Iterator[str]:
    sample = guess.sample
    source, remark = _quoted(sample.header), "" if guess.is_sure else ", a guess"
    strange = sorted({cell for cell in sample.cells if labels and fold(cell) not in labels})[:20]
    if strange:
        pairs = ", ".join(f'{_quoted(cell)} = ""' for cell in strange)
        yield f"# TODO: say what each word stands for. {column.allowed}"
        source = f"{{ column = {source}, map = {{ {pairs} }} }}"
    yield f"{column.name} = {source}{_shown(sample)}{remark if sample.cells else ''}"


def _vendor(file: str, columns: list[ColumnSample]) -> str | None:
    """The one vendor that the file's name or its headers mention."""
    text = fold(" ".join([file.rpartition("/")[2], *(column.header for column in columns)]))
    names = {vendor: vendor for vendor in VENDOR_SCALES} | _VENDOR_NAMES
    mentioned = {vendor for word, vendor in names.items() if word in text}
    return mentioned.pop() if len(mentioned) == 1 else None


def _values(rows: list[list[str]], index: int) -> list[str]:
    cells = (row[index] for row in rows if index < len(row))
    return [cell for cell in cells if cell.lower() not in MISSING]


def _shown(sample: ColumnSample) -> str:
    return f"  # such as {_quoted(sample.cells[0][:40])}" if sample.cells else ""


def _quoted(text: str) -> str:
    """A TOML string that is safe to print."""
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
