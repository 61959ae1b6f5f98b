"""Send signals to a task of another Celery app, at least once and in order."""

import os
import sys
from typing import Annotated

import typer
from msgspec import json

from messages.group import Start
from messages.signals import SIGNAL_TYPES
from worker.cli.options import StreamFilter, Universe, chosen_universe

_BROKER = "ESG_FORWARD_BROKER_URL"
_OPTIONS = "ESG_FORWARD_TRANSPORT_OPTIONS"


def run(
    task: Annotated[str, typer.Argument(help="The name of the other app's task.")],
    queue: Annotated[str, typer.Option(help="The queue that its workers read.")] = "celery",
    broker: Annotated[
        str | None,
        typer.Option(envvar=_BROKER, metavar="URL", help="Its broker. Default: our own server."),
    ] = None,
    transport_options: Annotated[
        str | None,
        typer.Option(
            envvar=_OPTIONS,
            metavar="JSON",
            help="Its broker_transport_options, such as global_keyprefix.",
        ),
    ] = None,
    stream: StreamFilter = None,
    group: Annotated[
        str | None, typer.Option(help="The consumer group. Default: forward:QUEUE:TASK.")
    ] = None,
    start: Annotated[Start, typer.Option(help="Where a new group begins.")] = "current",
    reclaim_after: Annotated[
        float, typer.Option(min=0.1, max=86_400, help="Seconds until a copy replaces a dead one.")
    ] = 30,
    follow: Annotated[bool, typer.Option(help="Wait for more, or stop once caught up.")] = True,
    universe: Universe = None,
) -> None:
    if not (task.strip() and queue.strip()):
        raise typer.BadParameter("the task and the queue each need a name")
    if queue == "esg" or queue.startswith(("esg.drain.", "esg:")):
        raise typer.BadParameter(f"{queue} is a name that esg-signals uses: choose another queue")
    route = {
        "universe": chosen_universe(universe),
        "streams": stream or list(SIGNAL_TYPES),
        "task": task,
        "queue": queue,
        "group": group or f"forward:{queue}:{task}",
        "start": start,
        "reclaim_after": reclaim_after,
        "follow": follow,
    }
    # Only `tasks` imports Celery. Possible passwords go in the environment, which `ps` hides.
    command = [sys.executable, "-P", "-m", "tasks.forward", json.encode(route).decode()]
    hidden = {_BROKER: broker or "", _OPTIONS: transport_options or ""}
    os.execve(sys.executable, command, os.environ | hidden)
