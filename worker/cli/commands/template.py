"""Print the header of an event type's table, or a layout's mapping. Alone, list them."""

from typing import Annotated

import typer

from messages.errors import unknown
from messages.events import EVENT_TYPES
from worker.cli.options import Json
from worker.cli.terminal import print_json, print_table, say
from worker.feeds.mapping import plain, recognition


def run(
    name: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="An event type, or a vendor's layout.")
    ] = None,
    as_json: Json = False,
) -> None:
    layouts = recognition.built_in()
    if name is None:
        listed = [(name, match.layout.title) for name, match in layouts.items()]
        listed += [(name, ", ".join(plain.template(name))) for name in EVENT_TYPES]
        if not as_json:
            return print_table(("layout", "holds"), ((n, text[:110]) for n, text in listed))
        for layout, holds in listed:
            print_json({"layout": layout, "holds": holds})
    elif known := recognition.event_type(name):
        columns = plain.template(known)
        print_json({"type": known, "columns": columns}) if as_json else say(",".join(columns))
    elif name in layouts:
        mapping = layouts[name].text
        print_json({"layout": name, "mapping": mapping}) if as_json else print(mapping, end="")
    else:
        raise typer.BadParameter(unknown("event type", name, [*EVENT_TYPES, *layouts]))
    return None
