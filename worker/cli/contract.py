"""`esg policy` and `esg schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from messages.errors import EsgError
from worker.cli.options import Json, Timeout, Universe, open_store
from worker.cli.sending import refusals
from worker.cli.terminal import complain, print_json


def policy(
    apply: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Change the parameters that this TOML file sets."),
    ] = None,
    defaults: Annotated[
        bool, typer.Option("--defaults", help="Show the defaults; needs no server.")
    ] = False,
    timeout: Timeout = 30,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Show the weights and thresholds in force as TOML, or change some."""
    from worker.cli import policy_file
    from worker.engine.policy import in_force
    from worker.store import event_log, results

    if defaults and apply:
        raise typer.BadParameter("--defaults and --apply do not go together")
    current = in_force(None)
    if not defaults:
        change = policy_file.read(apply) if apply else None
        with open_store(universe) as store:
            if change:
                positions = event_log.append(store, [change.to_json()])
                for _, reason in refusals(store, positions, timeout):
                    raise EsgError(f"{apply} was refused: {reason}")
            current = results.policy(store)
        if change and (held := policy_file.not_in_force(change, current)):
            raise EsgError(
                f"{apply} did not change {', '.join(held)}: an event dated later than now holds "
                "each of them. Apply it again once that time has passed"
            )
        if change:
            complain(f"Applied {apply}.")
    if as_json:
        print_json({"digest": current.digest, "policy": current.policy.model_dump(mode="json")})
    else:
        print(policy_file.render(current), end="")


def schema(
    message_type: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="Such as esg.cg.rating. Default: all.")
    ] = None,
    asyncapi: Annotated[bool, typer.Option("--asyncapi", help="Print AsyncAPI 3 instead.")] = False,
    as_json: Json = False,
) -> None:
    """Print the JSON Schema of events and signals."""
    from importlib.metadata import version

    from messages import schema as schemas

    if asyncapi:
        document = schemas.asyncapi(version("esg-signals"))
    elif message_type:
        document = schemas.json_schema(message_type)
    else:
        document = {name: schemas.json_schema(name) for name in schemas.message_types()}
    print(json.dumps(document, indent=None if as_json else 2))


COMMANDS = (policy, schema)
