"""Show the weights and thresholds in force as TOML, or change some."""

from pathlib import Path
from typing import Annotated

import typer

from messages.errors import EsgError
from worker.cli import policy_file
from worker.cli.connection import open_store
from worker.cli.options import Json, Timeout, Universe
from worker.cli.terminal import complain, print_json
from worker.engine.policy import in_force
from worker.feeds.delivery.receipts import refusals_among
from worker.store import event_log, results


def run(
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
    if defaults and apply:
        raise typer.BadParameter("--defaults and --apply do not go together")
    current = in_force(None)
    if not defaults:
        change = policy_file.read(apply) if apply else None
        with open_store(universe) as store:
            if change:
                positions = event_log.append(store, [change.to_json()])
                for reason in refusals_among(store, positions, timeout):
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
