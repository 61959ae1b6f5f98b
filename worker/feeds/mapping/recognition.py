"""Finds a table's header, and the layout that goes with it."""

import tomllib
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from messages import gpf
from messages.errors import EsgError, unknown
from messages.events import EVENT_TYPES
from worker.feeds.cells.sheet import Header, Sheet
from worker.feeds.cells.words import fold
from worker.feeds.formats.grid import Grid
from worker.feeds.formats.toml_file import read_toml
from worker.feeds.limits import TITLE_ROWS
from worker.feeds.mapping import plain, refining
from worker.feeds.mapping.coverage import Coverage, coverage, holds_positions
from worker.feeds.mapping.layout import Layout, parse_layout
from worker.feeds.mapping.record import Record
from worker.feeds.options import Options, is_toml
from worker.feeds.rows import COMPANY_UPDATED, BadFile, Draft, Problem
from worker.formulas.counting import counted

_PACKAGE = "worker.methodologies"
# This is added to the fit of a mapping, so that it beats every plain table.
_MAPPING = 10_000

Refine = Callable[[Record, list[Draft]], Iterable[Draft]]
Reshape = Callable[[Grid, Options, Callable[[Problem], None]], Grid | None]


class UnknownLayout(BadFile):
    """No layout fits, which is to be expected of a workbook's cover sheet."""


class NamedLayout(NamedTuple):
    """A layout with its name. A built-in one also has its TOML text, and may have functions."""

    name: str
    layout: Layout
    # Corrects or completes the events that the mapping makes of a row.
    refine: Refine | None = None
    text: str = ""
    # Turns a sheet that has no row for each record into one that has. It gives None for any other.
    reshape: Reshape | None = None
    # The indexes of further columns, which `refine` reads and the mapping does not name.
    also_reads: Callable[[Header], set[int]] | None = None


@cache
def built_in() -> dict[str, NamedLayout]:
    """Each methodology's `layouts/NAME.toml`, with the functions of `NAME.py` if there is one."""
    found, root = {}, Path(str(files(_PACKAGE)))
    for file in sorted(root.rglob("layouts/*.toml"), key=lambda file: file.name):
        module = ".".join((_PACKAGE, *file.relative_to(root).with_suffix("").parts))
        code = vars(import_module(module)) if file.with_suffix(".py").is_file() else {}
        name, mapping = file.stem.replace("_", "-"), file.read_text("utf-8")
        layout = parse_layout(file.name, tomllib.loads(mapping))
        found[name] = NamedLayout(
            name, layout, code.get("refine"), mapping, code.get("reshape"), code.get("also_reads")
        )
    return found


def load_mapping(path: Path) -> NamedLayout:
    layout = parse_layout(str(path), read_toml(path))
    if not layout.events:
        raise EsgError(f"{path} is not a valid mapping: it has no [[events]]")
    return NamedLayout(path.stem, layout)


def event_type(name: str) -> str | None:
    """The event type of this name, which may leave out "esg."."""
    return next((known for known in (name, f"esg.{name}") if known in EVENT_TYPES), None)


def recognise(
    grid: Grid, options: Options, mappings: list[NamedLayout], note: Callable[[Problem], None]
) -> tuple[Sheet, NamedLayout]:
    """Find the first row that some layout accepts as its header, and the best such layout."""
    for named in built_in().values():
        allowed = options.layout in (None, named.name)
        if allowed and named.reshape and (table := named.reshape(grid, options, note)):
            number, names = next(table.lines())
            return Sheet(table, Header(number, names), [], options, note), named
    top = grid.top(TITLE_ROWS + 1)
    titles: list[str] = []
    nearest_fit, nearest = 0, ""
    for place, (number, cells) in enumerate(top):
        header = Header(number, [cell[:300] for cell in cells])
        requested = options.layout or _stated_type(header, [cells for _, cells in top[place + 1 :]])
        fitting, missed = [], []
        for named in _candidates(header, requested, mappings):
            lacks, fit = named.layout.lacks(header), _fit(named, header)
            if not (requested or fit):
                continue
            # The user chose this layout, or wrote it for this table.
            chosen = bool(requested) or named in mappings
            if not lacks and (chosen or _explains(named, header)):
                fitting.append((fit, named))
            elif requested or _is_near(named, header, lacks):
                hint = _hint(named, header, lacks)
                nearest_fit, nearest = max((nearest_fit, nearest), (fit % _MAPPING + 1, hint))
                missed += [fit] if len(lacks) == 1 and named.name not in EVENT_TYPES else []
        # A vendor's file that has lost a column must not pass for a list of companies.
        fitting = [
            (fit, named)
            for fit, named in fitting
            if named.name != COMPANY_UPDATED or fit + 1 >= max(missed, default=0)
        ]
        if fitting:
            return Sheet(grid, header, titles, options, note), _best(grid.name, header, fitting)
        titles.append(" ".join(cells))
    if not top:
        raise UnknownLayout(f"{grid.name} is empty")
    hint = f" ({nearest})" if nearest_fit else ""
    raise UnknownLayout(
        f"{grid.name}: no known layout has its columns{hint}. `esg template` lists the layouts, "
        "and `esg template --from FILE` drafts a mapping for --layout"
    )


def _coverage(named: NamedLayout, header: Header) -> Coverage:
    further = named.also_reads(header) if named.also_reads else set()
    return coverage(header, named.layout.reads(header) | further)


def _explains(named: NamedLayout, header: Header) -> bool:
    """Whether the layout reads most of the columns, or some that no other kind of table has."""
    found = _coverage(named, header)
    if named.name == COMPANY_UPDATED:
        return found.is_most and not holds_positions(header)
    if named.name in EVENT_TYPES:
        # A field's name is a short word, so one alone may be there by chance.
        return found.is_most or found.distinctive > 1
    if named.also_reads:
        return found.distinctive > 0
    is_holdings = _only_lists_companies(named) and holds_positions(header)
    return found.distinctive > 0 or (found.is_most and not is_holdings)


def _is_near(named: NamedLayout, header: Header, lacks: list[str]) -> bool:
    """Whether a layout that does not fit is likely to be the one that was meant."""
    found = _coverage(named, header)
    if named.name == COMPANY_UPDATED:
        return not lacks and not holds_positions(header)
    if named.also_reads or not found.distinctive:
        return False
    return not lacks or (len(lacks) < found.read and (found.is_most or found.distinctive > 1))


def _hint(named: NamedLayout, header: Header, lacks: list[str]) -> str:
    if lacks:
        return f"as {named.name}, it lacks {', '.join(lacks)}"
    read = f"{len(named.layout.reads(header))} of its {counted(len(header.places), 'column')}"
    return f"{named.name} explains only {read}; --layout {named.name} reads it so all the same"


def _stated_type(header: Header, rows: list[list[str]]) -> str | None:
    """The event type that a `type` column names."""
    stated = (row[i].strip() for i in header.find("type") for row in rows if i < len(row))
    return next(filter(None, map(event_type, stated)), None)


def _candidates(
    header: Header, requested: str | None, mappings: list[NamedLayout]
) -> Iterator[NamedLayout]:
    if not requested:
        for named in (*mappings, *built_in().values()):
            if not (named.reshape or header.find(named.layout.unless)):
                yield named
        for name, model in EVENT_TYPES.items():
            # A policy has many names that other tables use, so it takes its whole template.
            if model.subject_is or _is_template(name, header) or plain.is_whole_table(name, header):
                yield _plain(name, header)
    elif known := event_type(requested):
        yield _plain(known, header)
    elif requested in built_in():
        yield built_in()[requested]
    elif is_toml(requested):
        yield load_mapping(Path(requested))
    else:
        raise EsgError(unknown("layout", requested, [*built_in(), *EVENT_TYPES]))


def _plain(name: str, header: Header) -> NamedLayout:
    return NamedLayout(name, plain.layout(name, header), refining.BY_TYPE.get(name))


def _is_template(name: str, header: Header) -> bool:
    return name in EVENT_TYPES and list(header.places) == list(map(fold, plain.template(name)))


def _fit(named: NamedLayout, header: Header) -> int:
    """Higher for a layout that reads more columns. A mapping beats a plain table."""
    read = len(named.layout.reads(header))
    if named.name not in EVENT_TYPES:
        return read + (0 if named.layout.lacks(header) else _MAPPING)
    stated = set(named.layout.events[0].data)
    if named.name == COMPANY_UPDATED:
        # Any table may give a name and a market. They make a company list only on their own.
        only = read == len(header.places) and read > 1
        return read if stated - {"name", "market"} or only else 0
    return read if stated else 0


def _only_lists_companies(named: NamedLayout) -> bool:
    return {event.type for event in named.layout.events} == {COMPANY_UPDATED}


def _best(name: str, header: Header, fitting: list[tuple[int, NamedLayout]]) -> NamedLayout:
    # Ratings often come with each company's sector beside them, and are still ratings.
    lists = [named for _, named in fitting if _only_lists_companies(named)]
    listed = {index for named in lists for index in named.layout.reads(header)}
    fitting = [
        (fit, named)
        for fit, named in fitting
        if lists
        and named not in lists
        and (fit >= _MAPPING or EVENT_TYPES.get(named.name) in gpf.EVENTS)
        and named.layout.reads(header) - listed
    ] or fitting
    most = max(fit for fit, _ in fitting)
    best = [named for fit, named in fitting if fit == most]
    as_issued = [named for named in best if _is_template(named.name, header)]
    # A green bond has a name and an issuer too, but it takes more than that to mean one.
    usual = [named for named in best if EVENT_TYPES.get(named.name) in gpf.EVENTS]
    if len(best := as_issued or usual or best) > 1:
        options = " or ".join(f"--layout {named.name}" for named in best)
        raise BadFile(f"{name}: its columns are ambiguous. Give {options}, or add a `type` column")
    return best[0]
