"""Marks the formulas that are steps of a published method, and reports their calls on request.

A process that only scores runs the plain formulas. One that explains calls `enable_recording`.
"""

import sys
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, lru_cache, wraps
from inspect import signature
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


class Step(NamedTuple):
    """A formula, with the words that describe it."""

    function: Callable[..., Any]
    title: str
    formula: str
    # Names for the parts of a result that is a tuple.
    gives: tuple[str, ...]


# Takes a step, its arguments by name, and a function that runs it. Returns the step's result.
StepRecorder = Callable[[Step, dict[str, Any], Callable[[], Any]], Any]

STEPS: dict[Callable[..., Any], Step] = {}
# Each `cached_formula`, by the id of its cached form.
_UNCACHED: dict[int, Callable[..., Any]] = {}
# Each thread has its own recorder, so explanations that run at the same time stay apart.
RECORDER: ContextVar[StepRecorder | None] = ContextVar("recorder", default=None)


def step(title: str, gives: tuple[str, ...] = ()) -> Callable[[F], F]:
    """Register a formula as a step. The first paragraph of its docstring states the formula.

    Call a step by its name. A call through a dictionary or a `partial` is not recorded.
    """

    def register(function: F) -> F:
        formula = (function.__doc__ or "").split("\n\n")[0]
        STEPS[function] = Step(function, title, " ".join(formula.split()), gives)
        return function

    return register


def cached_formula(function: F) -> F:
    """Cache a formula that many companies share. A process that explains runs it every time."""
    cached = lru_cache(maxsize=4096)(function)
    _UNCACHED[id(cached)] = function
    return cast(F, cached)


@cache
def enable_recording() -> None:
    """Replace each step, in every `worker` module, with a wrapper that reports its calls.

    This happens once in a process, which must have imported the rules by then.
    """
    for module_name, module in sys.modules.copy().items():
        if module_name.startswith("worker."):
            for name, value in vars(module).copy().items():
                if isinstance(value, FunctionType) and value in STEPS:
                    setattr(module, name, _reporting(STEPS[value]))
                elif id(value) in _UNCACHED:
                    setattr(module, name, _UNCACHED[id(value)])


def _reporting(step: Step) -> Callable[..., Any]:
    function, parameters = step.function, signature(step.function)

    @wraps(function)
    def report(*args: Any, **kwargs: Any) -> Any:
        record = RECORDER.get()
        if record is None:
            return function(*args, **kwargs)
        bound = parameters.bind(*args, **kwargs)
        bound.apply_defaults()
        return record(step, bound.arguments, lambda: function(*args, **kwargs))

    return report
