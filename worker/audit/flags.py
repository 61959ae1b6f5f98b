"""Says what a flag on a signal means."""

from worker.audit.wording import WORDS


def meaning(flag: str) -> str | None:
    """Give a flag's meaning in words, or None if no methodology declares the flag."""
    name, _, about = flag.partition(":")
    return WORDS.flags[name].format(about) if name in WORDS.flags else None
