"""Parses a `sentinel://` URL, for which redis-py and kombu each need a different form."""

from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

SCHEME = "sentinel://"


class Sentinels(NamedTuple):
    """The parts of a Sentinel URL."""

    hosts: list[tuple[str, int]]
    primary: str
    database: int
    username: str | None
    password: str | None
    sentinel_password: str | None


def parse_sentinels(url: str) -> Sentinels:
    """Parse `sentinel://[user:password@]host:port,.../PRIMARY[/db][?sentinel_password=...]`."""
    parts = urlsplit(url)
    nodes = [urlsplit(f"//{node}") for node in parts.netloc.rpartition("@")[2].split(",")]
    primary, _, database = parts.path.strip("/").partition("/")
    options = {name: values[-1] for name, values in parse_qs(parts.query).items()}
    unknown = options.keys() - {"sentinel_password"}
    if unknown or not (primary and all(node.hostname for node in nodes)):
        raise ValueError("not a Sentinel URL")
    return Sentinels(
        [(node.hostname or "", node.port or 26379) for node in nodes],
        unquote(primary),
        int(database or 0),
        unquote(parts.username or "") or None,
        unquote(parts.password or "") or None,
        options.get("sentinel_password"),
    )
