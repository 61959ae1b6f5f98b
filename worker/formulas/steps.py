"""Marks the functions that are steps of a published method."""

from collections.abc import Callable
from types import CodeType
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class Step(NamedTuple):
    title: str
    formula: str
    # Names for the parts of a result that is a tuple.
    gives: tuple[str, ...]


STEPS: dict[CodeType, Step] = {}


def step(title: str, gives: tuple[str, ...] = ()) -> Callable[[F], F]:
    """Name a formula, which the first paragraph of its docstring states.

    The function is returned as it is, so scoring pays nothing for being explainable.
    """

    def register(function: F) -> F:
        formula = (function.__doc__ or "").split("\n\n")[0]
        STEPS[function.__code__] = Step(title, " ".join(formula.split()), gives)
        return function

    return register
