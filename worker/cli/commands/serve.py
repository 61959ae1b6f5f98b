"""Serve the webhook, the JSON routes and the console."""

import gc
import socket

import structlog

from messages.errors import attempting
from worker import logs
from worker.cli.web_server import HOST, PORT, Host, Port, web_access
from worker.settings import Settings
from worker.store.address import Address


def run(host: Host = HOST, port: Port = PORT) -> None:
    access = web_access(host)
    # These imports need the optional web packages, which `web_access` has just checked for.
    import uvicorn

    from worker.web.app import create_app

    settings = Settings.load()
    secrets = [*Address.of(settings).secrets, *filter(None, [access.token])]
    logs.configure(settings.log_level, secrets)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with attempting(f"serve on {host}, port {port}"):
        listener = socket.create_server((host, port), family=family)
    # Connections inherit TCP_NODELAY. Without it, each answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    rights = {"takes_events": bool(access.token), "has_users": bool(access.users)}
    structlog.get_logger().info("serving", host=host, port=port, **rights)
    app = create_app(settings, access)
    # Collect garbage rarely. A page can load every company, and each collection visits them all.
    gc.freeze()
    gc.set_threshold(200_000)
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=5)
    uvicorn.Server(config).run([listener])
