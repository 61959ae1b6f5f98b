"""The errors that the project raises on purpose, and their wording."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_SHOWN_PROBLEMS = 5
_SHOWN_CHARACTERS = 60


class EsgError(Exception):
    """The base class of our errors. The message names the cause and can be shown to a user."""


class InvalidEvent(EsgError, ValueError):
    """An event breaks the contract. The message is its dead letter's reason."""


@contextmanager
def attempting(action: str) -> Iterator[None]:
    """Turn an OSError into an EsgError that says "cannot", the action, and the system's reason."""
    try:
        yield
    except OSError as error:
        raise EsgError(f"cannot {action}: {error.strerror or error}") from None


def shorten(value: object) -> str:
    """Quote an input value for an error message, shortened to fit on one line."""
    text = repr(value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 3] + "..."


def unknown(what: str, name: str, valid: Iterable[str]) -> str:
    """Say that a name is unknown, and which valid name is closest."""
    nearest = difflib.get_close_matches(name[:100].lower(), list(valid), n=1, cutoff=0)
    hint = f"; the nearest is {nearest[0]!r}" if nearest else ""
    return f"unknown {what} {shorten(name)}{hint}"


def describe(error: ValidationError, *path: str) -> str:
    """Describe a validation error: each wrong field, the expected value and the given value."""
    problems = error.errors(include_url=False)
    lines = [_describe_one(problem, path) for problem in problems[:_SHOWN_PROBLEMS]]
    if len(problems) > _SHOWN_PROBLEMS:
        lines.append(f"and {len(problems) - _SHOWN_PROBLEMS} more")
    return "; ".join(lines)


def _describe_one(problem: ErrorDetails, path: tuple[str, ...]) -> str:
    field = ".".join(str(part)[:_SHOWN_CHARACTERS] for part in (*path, *problem["loc"]))
    match problem["type"]:
        case "missing":
            text = "required, but missing"
        case "extra_forbidden":
            text = "unknown field (`esg schema` lists the valid ones)"
        case "value_error":
            text = problem["msg"].removeprefix("Value error, ")
        case "model_type":
            text = f"expected an object, got {shorten(problem['input'])}"
        case _:
            expected = problem["msg"].replace("Input should be", "expected")
            text = f"{expected}, got {shorten(problem['input'])}"
    return f"{field}: {text}" if field else text
