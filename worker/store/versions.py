"""Says which release may read and write a universe: its stored format and its scoring rules."""

from typing import NamedTuple

from messages.errors import EsgError
from worker.engine.state import SourceError

# The layout of the keys.
FORMAT = 2
# The version of the scoring rules. Raise it whenever the same events give other results or other
# derived rows. Workers then upgrade each store, and older releases refuse to write to it.
RULES = 4

# The fields of `meta` that `Version.of` takes.
VERSION_FIELDS = ("format", "rules", "upgrading")


class NewerFormat(EsgError):
    """The data was written by a later release."""


class NeedsUpgrade(SourceError):
    """The rows were written by an earlier release, and this one would misread them."""


class Version(NamedTuple):
    """The format and the rules of a stored universe. An empty universe has this release's."""

    format: int = FORMAT
    rules: int = RULES
    # An upgrade has begun to replace the rows, and has not finished.
    upgrading: bool = False

    @classmethod
    def of(cls, holder: str, *fields: bytes | None) -> "Version":
        """Read the stored fields. Raises NewerFormat if a later release wrote them."""
        stored_format, rules, upgrading = fields
        if stored_format is None:
            return cls()
        rules = rules or b"1"  # Format 1 recorded no rules.
        for name, stored, own in (
            ("format", stored_format, FORMAT),
            ("scoring rules", rules, RULES),
        ):
            if not (stored.isdigit() and int(stored) <= own):
                raise NewerFormat(
                    f"{holder} is stored in {name} {stored.decode(errors='backslashreplace')}, "
                    f"newer than {name} {own} that this release reads: upgrade esg-signals. "
                    "Nothing was changed"
                )
        return cls(int(stored_format), int(rules), upgrading is not None)

    @property
    def outdated(self) -> bool:
        """Whether the rows must be rebuilt before this release can use them."""
        return self != Version(FORMAT, RULES)

    @property
    def advice(self) -> str:
        """Why a universe is outdated and what to do, as text that follows the universe's name."""
        if self.upgrading:
            return (
                "is being upgraded. Wait for that to end. If it was interrupted, a worker of this "
                "release takes it up again"
            )
        return (
            f"was stored by an earlier release (format {self.format}, scoring rules {self.rules}). "
            "Start a worker of this release, which upgrades it and sends no signal. `esg rebuild "
            "--dry-run` shows which results the new rules change, and `esg rebuild` sends them"
        )
