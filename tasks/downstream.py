"""Sends tasks to another Celery app's broker."""

from contextlib import suppress
from typing import Any

from celery import Celery
from kombu import Connection
from kombu.transport import TRANSPORT_ALIASES
from pydantic import SecretStr

from messages.errors import EsgError
from tasks.broker import broker_settings
from worker.logs import redact
from worker.settings import Settings
from worker.store.address import Address

# This is well under the time after which another forwarder takes over a signal.
_TIMEOUT_SECONDS = 5
_REDIS = ("redis", "rediss", "unix", "sentinel")


class Undelivered(EsgError):
    """The broker did not confirm that it has the task."""


def broker_address(url: str) -> Address:
    """Check a broker's URL. No message quotes it, since it may hold a password."""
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


class Downstream:
    """Sends one named task to one queue of another app's broker."""

    def __init__(self, broker: Address, task: str, queue: str) -> None:
        self._broker = broker
        self._task = task
        self._queue = queue
        self._app = Celery("esg-forward", set_as_current=False)
        self._app.conf.update(_settings(broker))
        self._connection: Any = None

    def connect(self) -> None:
        self.close()
        try:
            self._connection = self._app.connection_for_write()
            self._connection.connect()
            self._producer = self._app.amqp.Producer(self._connection, auto_declare=False)
        except Exception as error:  # Each transport has its own exceptions.
            raise self._undelivered(error) from None

    def send(self, argument: Any) -> None:
        """Send a task and wait for the broker. A retry could repeat another forwarder's work."""
        try:
            self._app.send_task(
                self._task,
                [argument],
                queue=self._queue,
                producer=self._producer,
                retry=False,
                ignore_result=True,
            )
        except Exception as error:
            raise self._undelivered(error) from None

    def close(self) -> None:
        if self._connection is not None:
            with suppress(Exception):
                self._connection.collect()

    def _undelivered(self, error: Exception) -> Undelivered:
        detail = redact(str(error) or type(error).__name__, self._broker.secrets)
        return Undelivered(f"cannot send to the broker at {self._broker}: {detail}")


def _settings(broker: Address) -> dict[str, Any]:
    settings: dict[str, Any] = {"broker_write_url": broker.url}
    # Without `confirm_publish`, AMQP reports success before the broker has the message.
    options = {
        "confirm_publish": True,
        "read_timeout": _TIMEOUT_SECONDS,
        "write_timeout": _TIMEOUT_SECONDS,
    }
    if broker.url.partition("://")[0] in _REDIS:
        settings = broker_settings(broker)
        options = settings["broker_transport_options"] | {"socket_timeout": _TIMEOUT_SECONDS}
    return settings | {"broker_transport_options": options | {"max_retries": 0}}
