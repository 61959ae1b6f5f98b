"""Serves `/metrics` and `/healthz`, and nothing else."""

import socket
import sys
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import structlog
from msgspec import json
from prometheus_client import generate_latest

from messages.errors import attempting
from worker.monitoring.metrics import Metrics

_EXPOSITION = "text/plain; version=0.0.4; charset=utf-8"


def listen(
    host: str, port: int, metrics: Metrics, checks: Callable[[], list[dict[str, Any]]]
) -> ThreadingHTTPServer:
    """Bind the port. The caller runs `serve_forever`."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            match self.path.partition("?")[0]:
                case "/metrics":
                    self._reply(HTTPStatus.OK, _EXPOSITION, generate_latest(metrics))
                case "/healthz":
                    found = checks()
                    well = all(one["healthy"] for one in found)
                    status = HTTPStatus.OK if well else HTTPStatus.SERVICE_UNAVAILABLE
                    self._reply(status, "application/json", json.encode(found))
                case _:
                    self._reply(HTTPStatus.NOT_FOUND, "text/plain", b"Try /metrics or /healthz.\n")

        def _reply(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: Any, **__: Any) -> None:
            """Log nothing: a line for each scrape would hide the lines that matter."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: Any, **__: Any) -> None:
            if not isinstance(sys.exception(), ConnectionError):  # The scraper has disconnected.
                structlog.get_logger().error("request_failed", exc_info=True)

    with attempting(f"listen on {host} port {port}"):
        return Server((host, port), Handler)
