"""Records the rows and policy values that a rule reads, and the steps that it calls."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from inspect import getattr_static
from types import FunctionType
from typing import Any, cast

from messages.parameters import Section
from messages.policy import Policy
from worker.engine.graph import View
from worker.engine.state import State
from worker.engine.tables import Table, V
from worker.formulas.steps import RECORDER, Step


@dataclass
class Read:
    """The rows of one table that were asked for. None is a row that does not exist."""

    table: Table[Any]
    rows: dict[str, Any] = field(default_factory=dict)
    whole: bool = False


@dataclass
class TracedCall:
    """One call of a step. With no `step`, it is the run of the rule itself."""

    step: Step | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    result: Any = None
    # The path of each policy value used, with the name of the argument that passed it, if any.
    policy: dict[str, str | None] = field(default_factory=dict)
    inner: list["TracedCall | Read"] = field(default_factory=list)


@dataclass
class _Value:
    """The value of a policy parameter that a rule has read."""

    path: str
    value: Any
    given_as: set[tuple[Step, str]] = field(default_factory=set)
    # Whether a step returned this value, as max() may. It then counts as that step's result.
    returned: bool = False


class _Watched:
    """Wraps a policy section, and reports each parameter that is read."""

    def __init__(self, section: Section, path: str, report: Callable[[str, Any], Any]) -> None:
        self.__section, self.__path, self.__report = section, path, report

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return ((name, getattr(self, name)) for name in type(self.__section).model_fields)

    def __getattr__(self, name: str) -> Any:
        kind, value = type(self.__section), getattr(self.__section, name)
        if name == "model_dump":
            list(self)
        if name not in kind.model_fields:
            # Bind a section's methods and properties to this wrapper, to report their reads too.
            own = not hasattr(Section, name) and getattr_static(kind, name, None)
            return own.__get__(self) if isinstance(own, FunctionType | property) else value
        if isinstance(value, Section):
            return _Watched(value, f"{self.__path}{name}.", self.__report)
        return self.__report(self.__path + name, value)


class Tracer:
    """A `View` that records one run of a rule."""

    def __init__(self, state: State, policy: Policy) -> None:
        self.policy = cast(Policy, _Watched(policy, "", self._parameter))
        self._state = state
        self._calls = [TracedCall()]
        self._reads: dict[str, Read] = {}
        self._handed_out: dict[int, _Value] = {}

    def run(self, compute: Callable[[View, str], Any], key: str) -> TracedCall:
        """Run the rule, and record the steps that this thread calls meanwhile."""
        rule, token = self._calls[0], RECORDER.set(self._record)
        try:
            rule.result = compute(self, key)
        finally:
            RECORDER.reset(token)
        return rule

    def get(self, table: Table[V], key: str) -> V | None:
        value = self._read(table).rows[key] = self._state.get(table, key)
        return value

    def all(self, table: Table[V]) -> dict[str, V]:
        read, rows = self._read(table), self._state.all(table)
        read.rows.update(sorted(rows.items()))
        read.whole = True
        return rows

    def rows(self, table: Table[V], keys: Collection[str]) -> dict[str, V]:
        rows = self._state.rows(table, keys)
        self._read(table).rows.update((key, rows.get(key)) for key in sorted(keys))
        return rows

    def _read(self, table: Table[Any]) -> Read:
        if table.name not in self._reads:
            self._reads[table.name] = Read(table)
            self._calls[0].inner.append(self._reads[table.name])
        return self._reads[table.name]

    def _parameter(self, path: str, value: Any) -> Any:
        self._calls[-1].policy.setdefault(path, None)
        if isinstance(value, float):
            # This makes a new object, so its id shows which step gets it as an argument.
            value = value * 1.0
        if isinstance(value, float | list | dict | tuple):
            self._handed_out[id(value)] = _Value(path, value)
        return value

    def _record(self, step: Step, arguments: dict[str, Any], run: Callable[[], Any]) -> Any:
        call = TracedCall(step)
        for name, value in arguments.items():
            if not isinstance(value, _Watched | Tracer):
                call.arguments[name] = value
            known = self._handed_out.get(id(value))
            if known and (not known.returned or (step, name) in known.given_as):
                known.given_as.add((step, name))
                call.policy[known.path] = name
        self._calls[-1].inner.append(call)
        self._calls.append(call)
        try:
            call.result = run()
        finally:
            self._calls.pop()
        for part in call.result if isinstance(call.result, tuple) else (call.result,):
            if known := self._handed_out.get(id(part)):
                known.returned = True
        return call.result
