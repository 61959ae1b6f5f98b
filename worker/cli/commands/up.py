"""Run the Celery worker, with the embedded server unless ESG_REDIS_URL is set."""

import os
from pathlib import Path
from typing import Annotated

import structlog
import typer
from redis import RedisError

from messages.errors import EsgError
from worker import logs
from worker.cli.web_server import HOST, PORT, Host, Port, web_access
from worker.runtime.service import service
from worker.runtime.stopping import stop_event
from worker.settings import Settings
from worker.store.address import Address


def run(
    concurrency: Annotated[
        int | None,
        typer.Option(min=1, help="Pool processes. Default: one for each universe, and one more."),
    ] = None,
    beat: Annotated[
        bool, typer.Option(help="Send the daily clock tick, and archive daily.")
    ] = True,
    inbox: Annotated[
        Path | None,
        typer.Option(envvar="ESG_INBOX", file_okay=False, help="Publish files dropped here."),
    ] = None,
    web: Annotated[bool, typer.Option("--web", help="Run `esg serve` too.")] = False,
    host: Host = HOST,
    port: Port = PORT,
) -> None:
    if web:
        web_access(host)
    settings = Settings.load()
    address = Address.of(settings)
    logs.configure(settings.log_level, address.secrets)
    log = structlog.get_logger()
    stop = stop_event()
    serving = (host, port) if web else None
    processes = concurrency or min(len(settings.served), os.cpu_count() or 1) + 1
    try:
        with service(settings, processes, beat=beat, inbox=inbox, web=serving) as children:
            log.info("up", server=str(address), universes=settings.served, processes=processes)
            while not stop.wait(0.2):
                for name, status in children.exited().items():
                    raise EsgError(f"the {name} stopped with status {status}, so the rest has too")
    except RedisError as error:
        raise EsgError(address.explain(error)) from None
    log.info("down")
