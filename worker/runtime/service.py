"""Runs the Celery worker as a process, with the embedded server unless a URL is set."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from messages.errors import attempting
from worker.feeds.settings import load_feed_settings
from worker.runtime.children import Children
from worker.runtime.embedded import embedded_server
from worker.settings import Settings
from worker.store import health
from worker.store.address import Address
from worker.store.store import Store

_CELERY = ("celery", "-A", "tasks", "--quiet")
# These Celery features are off: they cost start-up time and broker writes, and are not used.
_NO_CHATTER = ("--without-gossip", "--without-mingle", "--without-heartbeat")


@contextmanager
def service(
    settings: Settings,
    concurrency: int,
    *,
    beat: bool = True,
    log: IO[bytes] | None = None,
    inbox: Path | None = None,
    web: tuple[str, int] | None = None,
) -> Iterator[Children]:
    """Start the server, the worker and any web server, and stop them in order at the end.

    Without `beat`, the worker neither sends the daily tick nor archives.
    """
    address = Address.of(settings)
    environment = _environment(settings, address, inbox)
    if not beat:
        environment["ESG_SCHEDULE"] = "false"
    if inbox:
        with attempting(f"use {inbox} as the inbox"):
            (inbox / "taking").mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # Celery imports `tasks` from its working folder first, so it gets an empty one.
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="esg-")))
        if address.data_dir:
            children = stack.enter_context(embedded_server(address.data_dir))
            scratch = address.data_dir / "run"
            with attempting(f"use {address.data_dir} as ESG_DATA_DIR"):
                scratch.mkdir(exist_ok=True)
        else:
            children = Children(scratch / "processes.json")
        _check(address, settings.served)
        stack.callback(children.stop, "web server", "worker")
        commands = {"worker": [*_CELERY, "worker", f"--concurrency={concurrency}", *_NO_CHATTER]}
        if web:
            host, port = web
            commands["web server"] = ["worker.cli", "serve", f"--host={host}", f"--port={port}"]
        for name, arguments in commands.items():
            children.start(
                name,
                [sys.executable, "-P", "-m", *arguments],
                # SIGKILL loses no data, and a warm shutdown could wait for a server that is gone.
                signal.SIGKILL,
                cwd=scratch,
                env=environment,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
        yield children


def _check(address: Address, universes: list[str]) -> None:
    with address.connect() as client:
        stores = [Store(client, universe) for universe in universes]
        health.require_supported(health.server(stores[0]))
        for store in stores:
            store.position()  # This refuses a newer format.


def _environment(settings: Settings, address: Address, inbox: Path | None) -> dict[str, str]:
    """Build the children's environment. Paths are absolute, as they run in another folder."""
    # The `celery` command takes options from variables, such as another app's CELERY_WORKER_QUEUES.
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("CELERY_")}
    given = dict(settings) | dict(load_feed_settings()) | {"inbox": inbox}
    paths = {f"ESG_{n.upper()}": str(v.resolve()) for n, v in given.items() if isinstance(v, Path)}
    own = {
        "ESG_REDIS_URL": "" if address.data_dir else address.url,
        "ESG_UNIVERSES": settings.universes,
        "ESG_LOG_LEVEL": settings.log_level,
    }
    # A folder that the caller's settings leave out is not inherited either.
    return inherited | dict.fromkeys(("ESG_ARCHIVE_DIR", "ESG_INBOX"), "") | paths | own
