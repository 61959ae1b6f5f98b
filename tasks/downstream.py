"""Sends tasks to another Celery app's broker."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, urlencode

import structlog
from kombu import Connection
from kombu.transport import TRANSPORT_ALIASES
from msgspec import DecodeError, json
from pydantic import SecretStr
from redis.exceptions import NoPermissionError

from messages.errors import EsgError
from tasks.broker import broker_settings
from tasks.isolated import IsolatedCelery
from worker.logs import redact
from worker.settings import Settings
from worker.store import bindings
from worker.store.address import Address

log = structlog.get_logger()

# This is much shorter than the time after which another forwarder takes over a signal.
_TIMEOUT_SECONDS = 5
_REDIS = ("redis", "rediss", "unix", "sentinel")
_CELERY_SOCKET = "redis+socket://"
_LOOK_AGAIN_SECONDS = 5
_SECRET_OPTION = re.compile("password|secret|token", re.IGNORECASE)
_NO_ROUTE = 312


class Undelivered(EsgError):
    """The broker did not confirm that it has the task."""


def broker_address(url: str) -> Address:
    """Check a broker's URL. Errors never quote the URL, since it may hold a password."""
    if url.startswith(_CELERY_SOCKET):
        path, _, query = url.removeprefix(_CELERY_SOCKET).partition("?")
        named = {"db" if name == "virtual_host" else name: text for name, text in parse_qsl(query)}
        url = f"unix://{path}?{urlencode(named)}".removesuffix("?")
    scheme, separator, _ = url.partition("://")
    if scheme in _REDIS:
        try:
            return Address.of(Settings(redis_url=SecretStr(url)))
        except EsgError as error:
            raise EsgError(str(error).replace("ESG_REDIS_URL", "the broker")) from None
    with suppress(ValueError):
        # `memory` would accept every signal, and keep it in this process.
        if separator and scheme in TRANSPORT_ALIASES and scheme != "memory":
            Connection(url)
            return Address(url)
    raise EsgError("the broker is not a valid URL: expected redis://..., amqp://... or the like")


def transport_options(text: str) -> dict[str, Any]:
    """Read the other app's `broker_transport_options`. Errors never quote the options."""
    with suppress(DecodeError):
        options = json.decode(text.strip() or "{}", type=dict[str, Any])
        if isinstance(options.get("global_keyprefix", ""), str):
            return options
    raise EsgError(
        'the transport options must be a JSON object, such as {"global_keyprefix": "desk:"}'
    )


class Downstream:
    """Sends one named task to one queue of another app's broker."""

    def __init__(self, broker: Address, task: str, queue: str, options: dict[str, Any]) -> None:
        self.secrets = [*broker.secrets, *_secrets(options)]
        self._broker = broker
        self._task = task
        self._queue = queue
        self._prefix = options.get("global_keyprefix", "")
        self._prefix_given = "global_keyprefix" in options
        self._app = IsolatedCelery("esg-forward", set_as_current=False)
        self._app.conf.update(_settings(broker, options))
        self._connection: Any = None
        # When to look for the queue's readers next, or None if there is no more to learn.
        self._next_look: float | None = None
        self._warned: set[str] = set()

    def connect(self) -> None:
        self.close()
        try:
            self._connection = self._app.connection_for_write()
            self._connection.connect()
            self._producer = self._app.amqp.Producer(self._connection, auto_declare=False)
            if _is_redis(self._broker):
                self._check_readers()
        except Exception as error:  # Each transport has its own exceptions.
            raise self._undelivered(error) from None

    def send(self, argument: Any) -> None:
        """Send a task and wait for the broker. Never retry: another forwarder may have sent it."""
        try:
            if self._next_look is not None and time.monotonic() >= self._next_look:
                self._check_readers()
            self._app.send_task(
                self._task,
                [argument],
                queue=self._queue,
                producer=self._producer,
                retry=False,
                ignore_result=True,
                **self._publishing(),
            )
        except Exception as error:
            raise self._undelivered(error) from None

    def close(self) -> None:
        if self._connection is not None:
            with suppress(Exception):
                self._connection.collect()

    def _publishing(self) -> dict[str, Any]:
        """The options for sending. They leave the queue undeclared if the broker allows that."""
        if self._connection.transport.driver_type == "amqp":
            # RabbitMQ refuses a declaration that lacks the owner's arguments. Without `mandatory`,
            # it confirms a message that reached no queue.
            return {"declare": [], "mandatory": True, "confirm_timeout": _TIMEOUT_SECONDS}
        # On Redis, declaring the queue would make this process look like one of its readers.
        return {"declare": []} if _is_redis(self._broker) else {}

    def _check_readers(self) -> None:
        """Refuse a queue that is read only under another prefix. Redis would accept the tasks."""
        try:
            prefixes = bindings.key_prefixes(self._broker, self._queue)
        except NoPermissionError:
            self._next_look = None
            self._warn("this login may not run SCAN and SSCAN, so the queue's readers are unknown")
            return
        self._next_look = None if prefixes else time.monotonic() + _LOOK_AGAIN_SECONDS
        others = " or ".join(
            f"--transport-options '{json.encode({'global_keyprefix': prefix}).decode()}'"
            for prefix in sorted(prefixes.keys() - {self._prefix})
        )
        # A declared queue may have no reader: producers, and our earlier releases, declare it too.
        only_others_run = any(prefixes.values()) and not prefixes.get(self._prefix)
        if not prefixes:
            self._warn(
                "no worker has declared the queue on this broker, so its tasks wait unread. If the "
                "app is running, check the queue's name and the database's number"
            )
        elif self._prefix not in prefixes or (only_others_run and not self._prefix_given):
            raise EsgError(
                f"queue {self._queue} is read only under another key prefix. Pass {others}. If "
                "that is another app, start a worker of yours first"
            )
        elif others:
            self._warn(f"an app with another key prefix has this queue too. To reach it: {others}")

    def _warn(self, detail: str) -> None:
        if detail not in self._warned:
            self._warned.add(detail)
            log.warning("forward_unconfirmed", queue=self._queue, detail=detail)

    def _undelivered(self, error: Exception) -> Undelivered:
        detail = redact(str(error) or type(error).__name__, self.secrets)
        if getattr(error, "reply_code", None) == _NO_ROUTE:
            detail = f"it has no queue {self._queue}. Start the app's worker, which declares it"
        return Undelivered(f"cannot send to the broker at {self._broker}: {detail}")


def _is_redis(broker: Address) -> bool:
    return broker.url.partition("://")[0] in _REDIS


def _secrets(options: dict[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, dict):
            yield from _secrets(value)
        elif value and isinstance(value, str) and _SECRET_OPTION.search(name):
            yield value


def _settings(broker: Address, given: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {"broker_write_url": broker.url}
    timeouts = {"read_timeout": _TIMEOUT_SECONDS, "write_timeout": _TIMEOUT_SECONDS}
    if _is_redis(broker):
        settings = broker_settings(broker)
        timeouts = {"socket_timeout": _TIMEOUT_SECONDS}
    # The delivery guarantees need these options, so they are fixed. Without `confirm_publish`, AMQP
    # reports success before the broker has the message.
    fixed = timeouts | {"confirm_publish": True, "max_retries": 0}
    options = settings.get("broker_transport_options", {}) | given | fixed
    return settings | {"broker_transport_options": options}
