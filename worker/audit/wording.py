"""Collects the words of every methodology, and supplies defaults where they give none."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from pkgutil import walk_packages
from typing import Any

from worker import methodologies
from worker.formulas.moments import to_text
from worker.methodologies.explaining.values import plain
from worker.methodologies.explaining.words import Words

# A derived row with more values than this is shortened. Its steps show the other values.
_MOST_VALUES = 12
# Integers in this range are times, in microseconds since 1970. No figure is such a large integer.
_TIMES = range(10**14, 10**16)


def merge(declared: Iterable[Words]) -> Words:
    """Join several methodologies' words. No two may describe the same flag, table or step."""
    merged = vars(Words())
    for words in declared:
        for part, entries in vars(words).items():
            if not isinstance(entries, Mapping):
                merged[part] = (*merged[part], *entries)
            elif twice := merged[part].keys() & entries.keys():
                raise ValueError(f"two methodologies declare these {part}: {twice}")
            else:
                merged[part].update(entries)
    return Words(**merged)


WORDS = merge(
    import_module(module.name).WORDS
    for module in walk_packages(methodologies.__path__, f"{methodologies.__name__}.")
    if module.name.endswith(".explain")
)


def meaning(flag: str) -> str | None:
    """Give a flag's meaning in words, or None if no methodology declares the flag."""
    name, _, about = flag.partition(":")
    return WORDS.flags[name].format(about) if name in WORDS.flags else None


def title(name: str) -> str:
    """Give the title of a table."""
    if name in WORDS.titles:
        return WORDS.titles[name]
    kind, _, group = name.partition(":")
    words = " ".join(w.upper() if w in WORDS.acronyms else w for w in kind.split("-"))
    return words[0].upper() + words[1:] + (f" ({group})" if group else "")


def fact(name: str, value: Any) -> Any:
    """Convert a table's stored fact to the form that the event's sender would recognise."""
    return WORDS.facts[name](value) if name in WORDS.facts else value


def summary(name: str, row: Any) -> Any:
    """Shorten a derived row to its main values."""
    return WORDS.summaries[name](row) if name in WORDS.summaries else _brief(plain(row))


def _brief(value: Any) -> Any:
    if type(value) is int and value in _TIMES:
        return to_text(value)
    if isinstance(value, list):
        if len(value) == 2 and type(value[0]) is int and value[0] in _TIMES:
            return to_text(value[0])  # a moment, whose arrival number only breaks ties
        return [_brief(part) for part in value]
    if not isinstance(value, dict):
        return value
    parts = {name: _brief(part) for name, part in value.items() if name != "flags"}
    if _size(parts) <= _MOST_VALUES:
        return parts
    simple = {name: part for name, part in parts.items() if not isinstance(part, dict | list)}
    return simple if _size(simple) else parts


def _size(value: Any) -> int:
    parts = value.values() if isinstance(value, dict) else value
    return sum(map(_size, parts)) if isinstance(value, dict | list) else value is not None
