"""Write the latest signals, or their history, as xlsx, CSV or Parquet."""

import sys
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer
from msgspec import json

from messages.errors import EsgError
from messages.signals import SIGNAL_TYPES
from worker.cli.connection import open_store
from worker.cli.options import AsOf, Json, Universe, moment, one_of
from worker.cli.terminal import complain, print_json
from worker.reports.export import files, history, parquet_file, results
from worker.reports.export.csv_file import write_csv
from worker.reports.export.tables import ExportTable, table_names
from worker.reports.text.words import by_name, plain

_STDOUT = "-"


def run(
    target: Annotated[
        str,
        typer.Argument(
            metavar="[FILE]",
            help="A .xlsx, .csv or .parquet file, a folder/ for a file a table, or - for stdout.",
        ),
    ] = _STDOUT,
    table: Annotated[
        list[str] | None,
        typer.Option(
            "--table",
            "--stream",
            "-s",
            help="A stream, or a list such as credit.bonds; repeatable.",
        ),
    ] = None,
    as_of: AsOf = None,
    with_history: Annotated[
        bool, typer.Option("--history", help="Every signal, with when it was true and known.")
    ] = False,
    since: Annotated[
        datetime | None, moment("With --history: known from then on.", starts=True)
    ] = None,
    until: Annotated[datetime | None, moment("With --history: known by then.")] = None,
    file_format: Annotated[
        Literal["csv", "parquet"] | None,
        typer.Option("--format", help="Of the files in a folder. Default: csv."),
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    folder = target != _STDOUT and (target.endswith("/") or Path(target).is_dir())
    suffix = _suffix(target, file_format, folder=folder)
    if as_json and target != _STDOUT:
        raise typer.BadParameter("--json prints the rows, so it takes no file")
    single = not (folder or as_json or suffix == ".xlsx")
    names = list(dict.fromkeys(one_of("table", table_names(), table)))
    if with_history:
        _check_period(suffix, since, until, as_of)
    elif since or until:
        raise typer.BadParameter("--since and --until need --history; --as-of gives one moment")
    groups = _groups(names, single=single, with_history=with_history)
    with open_store(universe) as store, ExitStack() as stack:
        if with_history:
            built = stack.enter_context(history.tables(store, groups, since, until or as_of))
        else:
            built = results.tables(store, list(groups), as_of)
        if target == _STDOUT:
            _print(built, as_json=as_json)
            return
        if folder:
            files.save_folder(built, Path(target), suffix)
        else:
            files.save(built, Path(target))
    counts = by_name({one.name: len(one.rows) for one in built if one.rows})
    complain(f"Wrote {target}. Rows: {counts or 'none'}.")


def _suffix(target: str, file_format: str | None, *, folder: bool) -> str:
    chosen = f".{file_format or 'csv'}"
    suffix = chosen if folder else ".csv" if target == _STDOUT else Path(target).suffix.lower()
    if suffix not in (".csv", ".xlsx", ".parquet"):
        raise typer.BadParameter(
            "expected a .parquet file, a name that ends in .xlsx, .csv or /, or - for stdout"
        )
    if file_format and suffix != chosen:
        raise typer.BadParameter(f"--format {file_format} needs a folder/ or a {chosen} file")
    if suffix == ".parquet":
        parquet_file.check_installed()
    return suffix


def _check_period(
    suffix: str, since: datetime | None, until: datetime | None, as_of: datetime | None
) -> None:
    if suffix == ".xlsx":
        raise typer.BadParameter("--history is written as Parquet or CSV")
    if until and as_of:
        raise typer.BadParameter("--until and --as-of both end the period: give one")
    if since and (end := until or as_of) and end < since:
        raise typer.BadParameter("the period ends before --since")


def _groups(names: list[str], *, single: bool, with_history: bool) -> dict[str, list[str]]:
    """Map each table to write to the names of its parts. A `single` file holds only one table."""
    if not single or len(names) == 1:
        return {name: [name] for name in names or table_names()}
    if with_history:
        if not set(names) <= set(SIGNAL_TYPES):
            raise typer.BadParameter("a list such as credit.bonds needs its own file, or a folder/")
        return {"history": names or list(SIGNAL_TYPES)}
    if names:
        raise typer.BadParameter("this file holds one table: name a folder/ or a .xlsx file")
    return {"score": ["score"]}


def _print(tables: list[ExportTable], *, as_json: bool) -> None:
    """Print the rows with control characters escaped, since a pipe may end in a terminal too."""
    try:
        for table in tables:
            if as_json:
                for row in table.rows:
                    cells = {name: row.get(name) for name in table.columns}
                    print_json(_safe_json({"table": table.name} | cells))
            else:
                write_csv(table, sys.stdout.buffer, plain)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise EsgError(f"cannot write all of the export: {error.strerror}") from None


def _safe_json(value: object) -> bytes:
    """Encode JSON, and also escape non-ASCII control characters, which a terminal would obey."""
    text = json.encode(value).decode()
    if not text.isprintable():
        text = "".join(c if plain(c) == c else f"\\u{ord(c):04x}" for c in text)
    return text.encode()
