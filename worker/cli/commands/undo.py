"""Take back the latest delivery of a file, or a delivery by its id."""

from collections.abc import Iterator
from typing import Annotated

import typer

from messages.errors import EsgError
from worker.cli.connection import open_store
from worker.cli.options import Json, Timeout, Universe, Wait
from worker.cli.questions import Yes, confirm, is_terminal
from worker.cli.terminal import complain, print_json, say
from worker.deliveries import undo
from worker.deliveries.origins import this_user
from worker.deliveries.wording import heading, impact_lines
from worker.formulas.counting import counted


def run(
    delivery: Annotated[str, typer.Argument(help="A file's name, or an id from `esg deliveries`.")],
    yes: Yes = False,
    wait: Wait = False,
    timeout: Timeout = 30,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        plan = undo.plan(store, delivery)
        (complain if as_json else say)(*_preview(plan))
        if not (yes or plan.problems or (is_terminal() and confirm("Undo it?"))):
            raise EsgError(
                "nothing was undone" + ("" if is_terminal() else ". Add --yes to undo it")
            )
        result = undo.carry_out(store, plan, this_user(), timeout if wait else None)
    for problem in result.problems:
        complain(f"a retraction was refused: {problem}")
    if as_json:
        print_json(result)
    else:
        say(f"Undid {result.undone}: sent {counted(result.retracted, 'retraction')}.")
        if result.impact:
            say(*impact_lines(result.impact))
    if result.problems:
        raise typer.Exit(1)


def _preview(plan: undo.Plan) -> Iterator[str]:
    yield heading(plan.delivery)
    events, count = plan.delivery.events, len(plan.targets)
    yield f"It sent {counted(events, 'event')}. To take back: {count:,}."
    if count < events:
        yield "The others repeated an earlier delivery, were refused, or are taken back already."
    if not count and (name := plan.delivery.name):
        yield f"The next undo of {name} goes to the delivery before this one."
    yield from impact_lines(plan.impact, "Would move")
    yield from plan.problems
