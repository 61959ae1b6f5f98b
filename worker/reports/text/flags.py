"""Writes flags as words."""

from collections.abc import Iterable, Iterator

_CAPITALS = {"cg", "e", "esg", "esgc", "lseg", "msci", "usd"}
_NAMES = {"vigeo": "Vigeo", "trucost": "Trucost"}


def in_words(name: str) -> str:
    """Write a name from the contract for people: `no_cg_rating` is "no CG rating"."""
    words = name.split("_")
    return " ".join(w.upper() if w in _CAPITALS else _NAMES.get(w, w) for w in words)


def label(flag: str) -> str:
    """A flag in a few words. What follows its colon is an id, and stays as it is."""
    name, _, about = flag.partition(":")
    return in_words(name) + (f": {about}" if about else "")


def labels(flags: Iterable[str]) -> str:
    return ", ".join(map(label, flags))


def legend(flags: Iterable[str]) -> Iterator[str]:
    """Each flag once, with what it means."""
    # This loads every methodology, which a command that prints no legend should not wait for.
    from worker.audit.flags import meaning

    for flag in dict.fromkeys(flags):
        if said := meaning(flag):
            yield f"{label(flag)} - {said}"
