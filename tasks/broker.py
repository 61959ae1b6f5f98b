"""Configures Celery's broker to use the same server as the store."""

import ssl
from typing import Any
from urllib.parse import quote

from kombu.transport import redis as transport
from redis.connection import parse_url

from worker.store import sentinel
from worker.store.address import SOCKET_TIMEOUT, Address

# The Redis keys for the messages that workers hold, and for the time when each was taken.
UNACKED, UNACKED_INDEX = "esg.unacked", "esg.unacked_index"

_CERTIFICATE_CHECKS = {
    "none": ssl.CERT_NONE,
    "optional": ssl.CERT_OPTIONAL,
    "required": ssl.CERT_REQUIRED,
}


class _QoS(transport.QoS):
    """Leaves a message alone once the connection that delivered it has been discarded.

    With Celery 5.7, acknowledging or restoring through such a connection raises AttributeError,
    so a restart of the server would end every worker that had a task running. The message
    comes back after the visibility timeout instead, and every task is safe to repeat.
    """

    def ack(self, delivery_tag: str) -> None:
        if self._connected:
            super().ack(delivery_tag)

    def reject(self, delivery_tag: str, requeue: bool = False) -> None:
        if self._connected:
            super().reject(delivery_tag, requeue)

    def restore_unacked_once(self, *arguments: Any) -> None:
        if self._connected:
            super().restore_unacked_once(*arguments)

    @property
    def _connected(self) -> bool:
        return getattr(self.channel.connection, "client", None) is not None


transport.Channel.QoS = _QoS


def broker_settings(address: Address) -> dict[str, Any]:
    """Celery's settings for a Redis server, with its URL in the form that kombu reads."""
    url, options = (_sentinel if address.url.startswith(sentinel.SCHEME) else _direct)(address.url)
    return {
        "broker_read_url": url,
        "broker_write_url": url,
        "broker_use_ssl": _tls(address.url) if address.url.startswith("rediss:") else None,
        "broker_transport_options": {
            # kombu would otherwise wait for ever on a dead connection.
            "socket_timeout": SOCKET_TIMEOUT,
            "socket_connect_timeout": 5,
            "socket_keepalive": True,
            # This is longer than any task may run.
            "visibility_timeout": 360,
            # Two apps that shared these keys could restore each other's messages.
            "unacked_key": UNACKED,
            "unacked_index_key": UNACKED_INDEX,
            "unacked_mutex_key": "esg.unacked_mutex",
            **options,
        },
    }


def _direct(url: str) -> tuple[str, dict[str, Any]]:
    parts: dict[str, Any] = dict(parse_url(url))
    login, database = _login(parts.get("username"), parts.get("password")), parts.get("db", 0)
    if "path" in parts:
        return f"redis+socket://{login}{quote(parts['path'])}?virtual_host={database}", {}
    node = _node(parts.get("host", "localhost"), parts.get("port", 6379))
    return f"redis://{login}{node}/{database}", {}


def _sentinel(url: str) -> tuple[str, dict[str, Any]]:
    found = sentinel.parse_sentinels(url)
    login = _login(found.username, found.password)
    urls = (f"sentinel://{login}{_node(*host)}/{found.database}" for host in found.hosts)
    asking = {"password": found.sentinel_password, "socket_timeout": 2}
    return ";".join(urls), {"master_name": found.primary, "sentinel_kwargs": asking}


def _login(user: str | None, password: str | None) -> str:
    user, password = (quote(text or "", safe="") for text in (user, password))
    return f"{user}:{password}@" if user or password else ""


def _node(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _tls(url: str) -> dict[str, Any]:
    options = {name: value for name, value in parse_url(url).items() if name.startswith("ssl_")}
    checks = _CERTIFICATE_CHECKS[options.get("ssl_cert_reqs", "required")]
    return options | {"ssl_cert_reqs": checks}
