"""The services that messages go to, through apprise."""

import logging
from collections.abc import Sequence
from typing import Any

from messages.errors import EsgError
from worker.reports.notify.digest import Message


class Undelivered(EsgError):
    """A service did not take a message."""


class Channels:
    """Its URLs hold passwords and tokens, so errors name a service by its number and kind alone."""

    def __init__(self, urls: Sequence[str]) -> None:
        try:
            import apprise
        except ImportError:
            raise EsgError(
                "`esg notify` needs the extra `notify`: pip install '.[notify]'"
            ) from None
        # Its own log lines can quote a URL.
        logging.getLogger("apprise").disabled = True
        self._services: dict[str, Any] = {}
        for number, url in enumerate(urls, 1):
            service = apprise.Apprise()
            if not service.add(url):
                raise EsgError(
                    f"destination {number} is not a URL that apprise knows, such as "
                    "mailtos://user:password@host?to=name@example.org"
                )
            self._services[f"destination {number} ({service[0].service_name})"] = service

    def names(self) -> list[str]:
        return list(self._services)

    def send(self, message: Message, to: Sequence[str]) -> list[str]:
        """Send to the named services, and return those that did not take it."""
        return [
            name
            for name in to
            if not self._services[name].notify(
                title=message.title, body=message.body, body_format="text"
            )
        ]
