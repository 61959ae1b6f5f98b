"""Write the latest signals as xlsx or CSV."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from messages.errors import unknown
from worker.cli.connection import open_store
from worker.cli.options import AsOf, Json, Universe
from worker.cli.terminal import complain, print_json
from worker.reports.export import files, results, tables
from worker.reports.export.csv_file import ENCODING, write_csv
from worker.reports.export.tables import Table, table_names

_STDOUT = "-"


def run(
    target: Annotated[
        str,
        typer.Argument(
            metavar="[FILE]", help="A .xlsx or .csv file, a folder/ for CSV files, or - for stdout."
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
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    folder = target != _STDOUT and (target.endswith("/") or Path(target).is_dir())
    suffix = ".csv" if target == _STDOUT else Path(target).suffix.lower()
    if not (folder or suffix in (".csv", ".xlsx")):
        raise typer.BadParameter("expected a name that ends in .xlsx, .csv or /, or - for stdout")
    if as_json and target != _STDOUT:
        raise typer.BadParameter("--json prints the rows, so it takes no file")
    names = _chosen(table, single=not (folder or as_json or suffix == ".xlsx"))
    with open_store(universe) as store:
        found = results.read(store, set(map(tables.stream_of, names)), as_of)
    built = [tables.build(found, name) for name in names]
    if target == _STDOUT:
        _print(built, as_json=as_json)
        return
    files.save(built, Path(target), folder=folder)
    counts = ", ".join(f"{one.name} {len(one.rows):,}" for one in built if one.rows)
    complain(f"Wrote {target}. Rows: {counts or 'none'}.")


def _chosen(names: list[str] | None, *, single: bool) -> list[str]:
    valid = table_names()
    for name in names or ():
        if name not in valid:
            raise typer.BadParameter(unknown("table", name, valid))
    chosen = list(dict.fromkeys(names or (["score"] if single else valid)))
    if single and len(chosen) > 1:
        raise typer.BadParameter("a CSV file holds one table: name a folder/ or a .xlsx file")
    return chosen


def _print(tables: list[Table], *, as_json: bool) -> None:
    for table in tables:
        if as_json:
            for row in table.rows:
                print_json({"table": table.name} | {name: row.get(name) for name in table.columns})
        else:
            text = io.StringIO(newline="")
            write_csv(table, text)
            sys.stdout.buffer.write(text.getvalue().encode(ENCODING))
            sys.stdout.buffer.flush()
