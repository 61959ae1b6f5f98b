"""Finds a table's header, and the layout that goes with it."""

import tomllib
from collections.abc import Callable, Iterator
from functools import cache, cached_property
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
from worker.feeds.mapping.record import Refine
from worker.feeds.options import Options, is_toml
from worker.feeds.rows import COMPANY_UPDATED, BadFile, Problem
from worker.formulas.counting import counted

_PACKAGE = "worker.methodologies"
# This is added to a mapping's fit, so that a mapping beats every plain table.
_MAPPING = 10_000

Reshape = Callable[[Grid, Options, Callable[[Problem], None]], Grid | None]


class UnknownLayout(BadFile):
    """Raised if no layout fits a sheet. That is normal for a workbook's cover sheet."""


class NamedLayout(NamedTuple):
    """A layout with its name. A built-in one also has its TOML text, and may have functions."""

    name: str
    layout: Layout
    refine: Refine | None = None
    text: str = ""
    # Rearranges a sheet into one row for each record. It gives None for a sheet of another kind.
    reshape: Reshape | None = None
    # The indexes of further columns, which `refine` reads and the mapping does not name.
    also_reads: Callable[[Header], set[int]] | None = None

    @property
    def is_plain(self) -> bool:
        """Whether this layout is the plain table of an event type."""
        return self.name in EVENT_TYPES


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
    nearest = 0, ""
    for place, (number, cells) in enumerate(top):
        header = Header(number, [cell[:300] for cell in cells])
        requested = options.layout or _stated_type(header, [cells for _, cells in top[place + 1 :]])
        fitting, missed = [], []
        for named in _layouts(header, requested, mappings):
            one = _Candidate(named, header)
            if not (requested or one.fit):
                continue
            # The user may have chosen this layout, or written it for this table.
            if not one.lacks and (requested or named in mappings or one.explains()):
                fitting.append(one)
            elif requested or one.is_near():
                nearest = max(nearest, (one.fit % _MAPPING, one.hint()))
                missed += [one.fit] if len(one.lacks) == 1 and not named.is_plain else []
        # A vendor's file that has lost a column must not be read as a list of companies.
        least = max(missed, default=0) - 1
        if fitting := [one for one in fitting if one.name != COMPANY_UPDATED or one.fit >= least]:
            return Sheet(grid, header, titles, options, note), _best(grid.name, header, fitting)
        titles.append(" ".join(cells))
    if not top:
        raise UnknownLayout(f"{grid.name} is empty")
    _, why = nearest
    hint = f" ({why})" if why else ""
    raise UnknownLayout(
        f"{grid.name}: no known layout has its columns{hint}. `esg template` lists the layouts, "
        "and `esg template --from FILE` drafts a mapping for --layout"
    )


class _Candidate:
    """A layout, compared with a row that may be the header."""

    def __init__(self, named: NamedLayout, header: Header) -> None:
        self.named, self.name, self._header = named, named.name, header
        self.lacks, self.reads = named.layout.lacks(header), named.layout.reads(header)
        self.only_lists_companies = {one.type for one in named.layout.events} == {COMPANY_UPDATED}

    @property
    def fit(self) -> int:
        """The layout's rank, which grows with the columns read. A mapping beats a plain table."""
        read = len(self.reads)
        if not self.named.is_plain:
            return read + (0 if self.lacks else _MAPPING)
        stated = set(self.named.layout.events[0].data)
        if self.name == COMPANY_UPDATED:
            # Any table may give a name and a market, so they count only if there is nothing else.
            only = read == len(self._header.places) and read > 1
            return read if stated - {"name", "market"} or only else 0
        return read if stated else 0

    def explains(self) -> bool:
        """Whether the layout reads most columns, or some that no other kind of table has."""
        found = self._coverage
        if self.name == COMPANY_UPDATED:
            return found.is_most and not holds_positions(self._header)
        if self.named.is_plain:
            # A field's name is a short word, so a single matching header may be chance.
            return found.is_most or found.distinctive > 1
        if self.named.also_reads:
            return found.distinctive > 0
        is_holdings = self.only_lists_companies and holds_positions(self._header)
        return found.distinctive > 0 or (found.is_most and not is_holdings)

    def is_near(self) -> bool:
        """Whether the user probably meant this layout, though it does not fit."""
        found, lacks = self._coverage, self.lacks
        if self.name == COMPANY_UPDATED:
            return not lacks and not holds_positions(self._header)
        if self.named.also_reads or not found.distinctive:
            return False
        return not lacks or (len(lacks) < found.read and (found.is_most or found.distinctive > 1))

    def hint(self) -> str:
        if self.lacks:
            return f"as {self.name}, it lacks {', '.join(self.lacks)}"
        read = f"{len(self.reads)} of its {counted(len(self._header.places), 'column')}"
        return f"{self.name} explains only {read}; --layout {self.name} reads it so all the same"

    @cached_property
    def _coverage(self) -> Coverage:
        further = self.named.also_reads(self._header) if self.named.also_reads else set()
        return coverage(self._header, self.reads | further)


def _stated_type(header: Header, rows: list[list[str]]) -> str | None:
    """The event type that a `type` column names."""
    stated = (row[i].strip() for i in header.find("type") for row in rows if i < len(row))
    return next(filter(None, map(event_type, stated)), None)


def _layouts(
    header: Header, requested: str | None, mappings: list[NamedLayout]
) -> Iterator[NamedLayout]:
    if not requested:
        for named in (*mappings, *built_in().values()):
            if not (named.reshape or header.find(named.layout.unless)):
                yield named
        for name, model in EVENT_TYPES.items():
            # A policy has many headers that other tables use, so its whole template must match.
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
    return NamedLayout(name, plain.layout(name, header), refining.refiner(name, header))


def _is_template(name: str, header: Header) -> bool:
    return name in EVENT_TYPES and list(header.places) == list(map(fold, plain.template(name)))


def _best(name: str, header: Header, fitting: list[_Candidate]) -> NamedLayout:
    usual = [one for one in fitting if EVENT_TYPES.get(one.name) in gpf.EVENTS]
    # Ratings often come with each company's sector beside them, and are still ratings.
    if lists := [one for one in fitting if one.only_lists_companies]:
        listed = {index for one in lists for index in one.reads}
        strong = (one for one in fitting if one.fit >= _MAPPING or one in usual)
        fitting = [one for one in strong if one.reads - listed] or fitting
    most = max(one.fit for one in fitting)
    best = [one for one in fitting if one.fit == most]
    as_issued = [one for one in best if _is_template(one.name, header)]
    # A green bond has a name and an issuer too, so in a tie GPF's own event types win.
    best = as_issued or [one for one in best if one in usual] or best
    if len(best) > 1:
        options = " or ".join(f"--layout {one.name}" for one in best)
        raise BadFile(f"{name}: its columns are ambiguous. Give {options}, or add a `type` column")
    return best[0].named
