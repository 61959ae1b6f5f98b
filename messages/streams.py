"""The public Redis keys of a universe."""

import re
from dataclasses import dataclass

from .errors import EsgError, shorten

FIELD = "event"

# A name has no colon or wildcard, so one universe's key pattern never matches another's keys.
_UNIVERSE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


@dataclass(frozen=True)
class Streams:
    """The names of one universe's Redis keys."""

    universe: str = "default"

    def __post_init__(self) -> None:
        if not _UNIVERSE.fullmatch(self.universe):
            raise EsgError(
                f"{shorten(self.universe)} cannot name a universe: use up to 64 letters, digits, "
                "dots, dashes and underscores, starting with a letter or digit"
            )

    def key(self, name: str) -> str:
        return f"esg:{self.universe}:{name}"

    @property
    def events(self) -> str:
        return self.key("events")

    @property
    def dead(self) -> str:
        return self.key("dead")

    def signals(self, stream: str) -> str:
        return self.key(f"signals:{stream}")

    def latest(self, stream: str) -> str:
        """Return the key of the hash that holds each subject's newest signal on that stream."""
        return self.key(f"latest:{stream}")
