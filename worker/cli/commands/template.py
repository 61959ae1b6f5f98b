"""Give an empty table, a layout's mapping, or a draft mapping for a file. Alone, list them."""

from pathlib import Path
from typing import Annotated

import typer

from messages.errors import EsgError, attempting, unknown
from messages.events import EVENT_TYPES
from worker.cli.options import Json
from worker.cli.terminal import complain, print_json, print_table
from worker.feeds import formats
from worker.feeds.formats.grid import Grid
from worker.feeds.mapping import drafting, plain, recognition, template
from worker.feeds.options import parse_options
from worker.feeds.rows import BadFile
from worker.reports.export.files import replacing
from worker.reports.text import words


def run(
    name: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="An event type, or a vendor's layout.")
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="FILE", help="Draft a mapping from this file's headers."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="Write a new file. A .xlsx has a guide to its columns."
        ),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="With --from: only this sheet.")] = None,
    encoding: Annotated[str | None, typer.Option(help="With --from: such as cp1251.")] = None,
    as_json: Json = False,
) -> None:
    layouts, event_type = recognition.built_in(), recognition.event_type(name or "")
    valid = [*EVENT_TYPES, *(() if source else layouts)]
    if name is not None and (event_type or name) not in valid:
        raise typer.BadParameter(unknown("event type", name, valid))
    if output:
        _check_output(output, is_mapping=bool(source), is_table=bool(event_type))
    as_object: dict[str, object]
    if source:
        text = _draft(source, event_type, {"sheet": sheet, "encoding": encoding})
        as_object = {"file": source, "mapping": text}
    elif name is None:
        if output:
            raise typer.BadParameter("--output needs an event type, a layout or --from")
        return _list(as_json=as_json)
    elif output and output.suffix.lower() == ".xlsx":
        return _write_workbook(event_type or name, output)
    elif event_type:
        columns = plain.template(event_type)
        text, as_object = ",".join(columns) + "\n", {"type": event_type, "columns": columns}
    else:
        text = layouts[name].text
        as_object = {"layout": name, "mapping": text}
    return print_json(as_object) if as_json and not output else _give(text, output)


def _check_output(output: Path, *, is_mapping: bool, is_table: bool) -> None:
    suffixes = [".toml"] if is_mapping else [".xlsx", ".csv" if is_table else ".toml"]
    if output.suffix.lower() not in suffixes:
        raise typer.BadParameter(f"--output: expected a name that ends in {' or '.join(suffixes)}")
    if output.exists():
        raise EsgError(f"{output} exists, and may have been filled in: give another name")


def _list(*, as_json: bool) -> None:
    listed = [(name, named.layout.title) for name, named in recognition.built_in().items()]
    listed += [(name, ", ".join(plain.template(name))) for name in EVENT_TYPES]
    if as_json:
        print_json(*({"layout": layout, "holds": holds} for layout, holds in listed))
    else:
        print_table(("layout", "holds"), ((name, text[:110]) for name, text in listed))


def _draft(source: str, event_type: str | None, given: dict[str, str | None]) -> str:
    options = parse_options({name: text for name, text in given.items() if text})
    with attempting(f"read {source}"), formats.local(source) as path:
        parts = formats.parts(
            source, path, options.sheet, options.encoding, lambda n: complain(f"note: {n}")
        )
        tables = [part for part in parts if isinstance(part, Grid)]
        for table in tables:
            if layout := _known_layout(table):
                complain(f"note: {table.name} needs no mapping: it is read as {layout}")
        return drafting.draft(source, tables, event_type)


def _known_layout(table: Grid) -> str | None:
    try:
        return recognition.recognise(table, parse_options({}), [], lambda _: None)[1].name
    except BadFile:
        return None


def _write_workbook(name: str, output: Path) -> None:
    from worker.reports.export.template_workbook import write_template

    if name in EVENT_TYPES:
        about = (EVENT_TYPES[name].__doc__ or "").strip().partition("\n")[0]
        columns = template.of_event_type(name)
    elif (named := recognition.built_in()[name]).reshape:
        raise EsgError(f"{name} is read as its vendor writes it, and has no table to fill in")
    else:
        about, columns = named.layout.title, template.of_layout(name, named.layout)
    with replacing(output) as file:
        write_template(f"{name}: {about}", columns, file)
    complain(f"Wrote {output}. Fill in its first sheet, and send it with esg publish.")


def _give(text: str, output: Path | None) -> None:
    if output:
        with replacing(output) as file:
            file.write(text.encode())
        complain(f"Wrote {output}.")
    else:
        for line in text.splitlines():
            print(words.plain(line))  # A file's text must not be wrapped.
