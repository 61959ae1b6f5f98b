"""Print Prometheus metrics for every served universe, or serve them with the health check."""

import signal
import sys
from contextlib import suppress
from typing import Annotated

import structlog
import typer
from prometheus_client import generate_latest

from worker import logs
from worker.cli.connection import served_stores
from worker.cli.options import MaxAge, Universe
from worker.monitoring.check import check
from worker.monitoring.endpoint import listen
from worker.monitoring.metrics import Metrics
from worker.settings import Settings


def run(
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65_535, help="Serve /metrics and /healthz. Default: print once."),
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    max_age: MaxAge = 60,
    universe: Universe = None,
) -> None:
    address, stores = served_stores(universe)
    logs.configure(Settings.load().log_level, address.secrets)
    collector = Metrics(stores, address)
    if port is None:
        sys.stdout.buffer.write(generate_latest(collector))
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        listen(host, port, collector, lambda: [check(s, address, max_age) for s in stores]) as http,
        suppress(KeyboardInterrupt),
    ):
        structlog.get_logger().info("listening", host=host, port=port)
        http.serve_forever()
