"""Says where a file's delivery comes from: its name, its place and its sender."""

import getpass
import socket
from pathlib import Path

from worker.feeds.rows import as_text
from worker.feeds.settings import load_feed_settings
from worker.store.deliveries import DeliveryOrigin, Via


def origin_of(file: str, via: Via = "publish", by: str | None = None) -> DeliveryOrigin:
    """The origin of a file on this machine. The sender is this process's user, unless given."""
    place = socket.gethostname() + ("" if file == "-" else f":{Path(file).absolute()}")
    return DeliveryOrigin(via, by or this_user(), as_text(place), delivery_name(file))


def delivery_name(file: str) -> str:
    """The name under which a file's deliveries are found."""
    return "stdin" if file == "-" else as_text(Path(file).name)


def this_user() -> str:
    try:
        return as_text(load_feed_settings().sender or getpass.getuser())
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"
