"""Finds a table's header, and the layout that goes with it."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from messages import gpf
from messages.errors import EsgError, unknown
from messages.events import EVENT_TYPES
from worker.feeds.cells.sheet import Header, Sheet
from worker.feeds.cells.words import fold
from worker.feeds.formats import text
from worker.feeds.formats.grid import Grid
from worker.feeds.limits import TITLE_ROWS
from worker.feeds.mapping import plain
from worker.feeds.mapping.layout import Layout, parse_layout
from worker.feeds.mapping.record import Record
from worker.feeds.options import Options, is_toml
from worker.feeds.rows import COMPANY_UPDATED, BadFile, Draft, Problem

_PACKAGE = "worker.methodologies"

_MAPPING = 10_000

Refine = Callable[[Record, list[Draft]], Iterable[Draft]]


class UnknownLayout(BadFile):
    """No layout fits, which is to be expected of a workbook's cover sheet."""


class Match(NamedTuple):
    name: str
    layout: Layout
    refine: Refine | None = None
    text: str = ""


@cache
def built_in() -> dict[str, Match]:
    """Each methodology's `layouts/NAME.toml`, with the `refine` of `NAME.py` if there is one."""
    found, root = {}, Path(str(files(_PACKAGE)))
    for file in sorted(root.rglob("layouts/*.toml"), key=lambda file: file.name):
        module = ".".join((_PACKAGE, *file.relative_to(root).with_suffix("").parts))
        refine = import_module(module).refine if file.with_suffix(".py").is_file() else None
        name, mapping = file.stem.replace("_", "-"), file.read_text("utf-8")
        found[name] = Match(name, parse_layout(file.name, mapping), refine, mapping)
    return found


def load_mapping(path: Path) -> Match:
    try:
        layout = parse_layout(str(path), text.decode(str(path), path.read_bytes()))
    except OSError as error:
        raise EsgError(f"cannot read {path}: {error.strerror}") from None
    if not layout.events:
        raise EsgError(f"{path} is not a valid mapping: it has no [[events]]")
    return Match(path.stem, layout)


def event_type(name: str) -> str | None:
    return next((known for known in (name, f"esg.{name}") if known in EVENT_TYPES), None)


def recognise(
    grid: Grid, options: Options, mappings: list[Match], note: Callable[[Problem], None]
) -> tuple[Sheet, Match]:
    lines = ((n, c) for n, c in grid.lines() if not isinstance(c, str) and any(map(str.strip, c)))
    top = list(islice(lines, TITLE_ROWS + 1))
    titles: list[str] = []
    nearest: tuple[int, str] = (0, "")
    for place, (number, cells) in enumerate(top):
        header = Header(number, [cell[:300] for cell in cells])
        named = options.layout or _stated_type(header, [cells for _, cells in top[place + 1 :]])
        fitting, missed = [], []
        for match in _candidates(header, named, mappings):
            lacks, fit = match.layout.lacks(header), _fit(match, header)
            if lacks:
                hint = f"as {match.name}, it lacks {', '.join(lacks)}"
                nearest = max(nearest, (fit + bool(named), hint))
                missed += [fit] if len(lacks) == 1 and match.name not in EVENT_TYPES else []
            elif named or fit:
                fitting.append((fit, match))
        # A vendor's file that has lost a column must not pass for a list of companies.
        fitting = [
            (fit, match)
            for fit, match in fitting
            if match.name != COMPANY_UPDATED or fit + 1 >= max(missed, default=0)
        ]
        if fitting:
            return Sheet(grid, header, titles, options, note), _best(grid.name, header, fitting)
        titles.append(" ".join(cells))
    if not top:
        raise UnknownLayout(f"{grid.name} is empty")
    hint = f" ({nearest[1]})" if nearest[0] else ""
    raise UnknownLayout(
        f"{grid.name}: no known layout has its columns{hint}. `esg template` lists the layouts; "
        "--layout takes one of them, or a TOML mapping"
    )


def _stated_type(header: Header, rows: list[list[str]]) -> str | None:
    """The event type that a `type` column names."""
    stated = (row[i].strip() for i in header.find("type") for row in rows if i < len(row))
    return next(filter(None, map(event_type, stated)), None)


def _candidates(header: Header, named: str | None, mappings: list[Match]) -> Iterator[Match]:
    if not named:
        yield from mappings
        yield from built_in().values()
        for name, model in EVENT_TYPES.items():
            # A policy has many names that other tables use, so it takes its whole template.
            if model.subject_is or _is_template(name, header):
                yield _plain(name, header)
    elif known := event_type(named):
        yield _plain(known, header)
    elif named in built_in():
        yield built_in()[named]
    elif is_toml(named):
        yield load_mapping(Path(named))
    else:
        raise EsgError(unknown("layout", named, [*built_in(), *EVENT_TYPES]))


def _plain(name: str, header: Header) -> Match:
    return Match(name, plain.layout(name, header), plain.REFINERS.get(name))


def _is_template(name: str, header: Header) -> bool:
    return name in EVENT_TYPES and list(header.places) == list(map(fold, plain.template(name)))


def _fit(match: Match, header: Header) -> int:
    """Higher for a layout that reads more columns. A mapping beats a plain table."""
    read = len(match.layout.reads(header))
    if match.name not in EVENT_TYPES:
        return read + (0 if match.layout.lacks(header) else _MAPPING)
    stated = set(match.layout.events[0].data)
    if match.name == COMPANY_UPDATED:
        # Any table may give a name and a market. They make a company list only on their own.
        only = read == len(header.places) and read > 1
        return read if stated - {"name", "market"} or only else 0
    return read if stated else 0


def _only_lists_companies(match: Match) -> bool:
    return not match.refine and {event.type for event in match.layout.events} == {COMPANY_UPDATED}


def _best(name: str, header: Header, fitting: list[tuple[int, Match]]) -> Match:
    # Ratings often come with each company's sector beside them, and are still ratings.
    lists = [match for _, match in fitting if _only_lists_companies(match)]
    listed = {index for match in lists for index in match.layout.reads(header)}
    fitting = [
        (fit, match)
        for fit, match in fitting
        if lists
        and match not in lists
        and (fit >= _MAPPING or EVENT_TYPES.get(match.name) in gpf.EVENTS)
        and match.layout.reads(header) - listed
    ] or fitting
    most = max(fit for fit, _ in fitting)
    best = [match for fit, match in fitting if fit == most]
    as_issued = [match for match in best if _is_template(match.name, header)]
    # A green bond has a name and an issuer too, but it takes more than that to mean one.
    usual = [match for match in best if EVENT_TYPES.get(match.name) in gpf.EVENTS]
    if len(best := as_issued or usual or best) > 1:
        options = " or ".join(f"--layout {match.name}" for match in best)
        raise BadFile(f"{name}: its columns are ambiguous. Give {options}, or add a `type` column")
    return best[0]
