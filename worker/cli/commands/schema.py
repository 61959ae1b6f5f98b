"""Print the JSON Schema of events and signals."""

import json
from importlib.metadata import version
from typing import Annotated

import typer

from messages import schema as schemas
from worker.cli.options import Json


def run(
    message_type: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="Such as esg.cg.rating. Default: all.")
    ] = None,
    asyncapi: Annotated[bool, typer.Option("--asyncapi", help="Print AsyncAPI 3 instead.")] = False,
    as_json: Json = False,
) -> None:
    if asyncapi:
        document = schemas.asyncapi(version("esg-signals"))
    elif message_type:
        document = schemas.json_schema(message_type)
    else:
        document = {name: schemas.json_schema(name) for name in schemas.message_types()}
    print(json.dumps(document, indent=None if as_json else 2))
