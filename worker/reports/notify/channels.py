"""Sends messages to e-mail and chat services through the apprise library."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

from messages.errors import EsgError
from worker.reports.notify.digest import Message


class Channels:
    """The destinations of messages. Errors name each by number and kind, as URLs hold secrets."""

    def __init__(self, urls: Sequence[str]) -> None:
        try:
            import apprise
        except ImportError:
            raise EsgError(
                "`esg notify` needs the extra `notify`: pip install '.[notify]'"
            ) from None
        # Apprise's log lines can quote a URL with its secret.
        logging.getLogger("apprise").disabled = True
        self.services: dict[str, Any] = {}
        for number, url in enumerate(urls, 1):
            service = apprise.Apprise()
            if not service.add(url):
                raise EsgError(
                    f"destination {number} is not a URL that apprise knows, such as "
                    "mailtos://user:password@host?to=name@example.org"
                )
            self.services[f"destination {number} ({service[0].service_name})"] = service

    def send(self, message: Message, to: Iterable[str]) -> list[str]:
        """Send a message to the named services, and return the names of those that failed."""
        return [
            name
            for name in to
            if not self.services[name].notify(
                title=message.title, body=message.body, body_format="text"
            )
        ]
