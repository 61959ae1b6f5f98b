"""Watches a rule compute: the rows and policy values it reads, and the steps it calls."""

import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from inspect import getattr_static
from types import CodeType, FrameType, FunctionType
from typing import Any, cast

from messages.parameters import Section
from messages.policy import Policy
from worker.engine.graph import View
from worker.engine.state import State
from worker.engine.tables import Table, V
from worker.formulas.steps import STEPS


@dataclass
class Read:
    """The rows of one table that were asked for. None is a row that does not exist."""

    table: Table[Any]
    rows: dict[str, Any] = field(default_factory=dict)
    whole: bool = False


@dataclass
class Call:
    """A step, or with no `code` the rule itself."""

    code: CodeType | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    result: Any = None
    # By path: the argument that the value came in as, if it did.
    policy: dict[str, str | None] = field(default_factory=dict)
    inner: list["Call | Read"] = field(default_factory=list)


@dataclass
class _Value:
    """A parameter's value in the hands of a rule."""

    path: str
    value: Any
    given_as: set[tuple[CodeType, str]] = field(default_factory=set)
    # A step has given it back, as max() does a floor: where it turns up anew, it is that result.
    returned: bool = False


class _Watched:
    """Stands in for a policy section, and reports each parameter that is read."""

    def __init__(self, section: Section, path: str, report: Callable[[str, Any], Any]) -> None:
        self.__section, self.__path, self.__report = section, path, report

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return ((name, getattr(self, name)) for name in type(self.__section).model_fields)

    def __getattr__(self, name: str) -> Any:
        kind, value = type(self.__section), getattr(self.__section, name)
        if name == "model_dump":
            list(self)
        if name not in kind.model_fields:
            # A section's own method or property reads its parameters through this too.
            own = not hasattr(Section, name) and getattr_static(kind, name, None)
            return own.__get__(self) if isinstance(own, FunctionType | property) else value
        if isinstance(value, Section):
            return _Watched(value, f"{self.__path}{name}.", self.__report)
        return self.__report(self.__path + name, value)


class Tracer:
    """The `View` for one run of a rule."""

    def __init__(self, state: State, policy: Policy) -> None:
        self.policy = cast(Policy, _Watched(policy, "", self._parameter))
        self._state = state
        self._calls = [Call()]
        self._reads: dict[str, Read] = {}
        self._handed_out: dict[int, _Value] = {}

    def run(self, compute: Callable[[View, str], Any], key: str) -> Call:
        rule, before = self._calls[0], sys.getprofile()
        # A profile function sees this thread alone, so scoring needs no hook of its own.
        sys.setprofile(self._profile)
        try:
            rule.result = compute(self, key)
        finally:
            sys.setprofile(before)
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
            # A new object, by which a step that gets it as an argument can be told.
            value = value * 1.0
        if isinstance(value, float | list | dict | tuple):
            self._handed_out[id(value)] = _Value(path, value)
        return value

    def _profile(self, frame: FrameType, event: str, result: Any) -> None:
        code = frame.f_code
        if event == "call" and code in STEPS:
            call, values = Call(code), frame.f_locals
            for name in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]:
                if not isinstance(value := values[name], _Watched | Tracer):
                    call.arguments[name] = value
                known = self._handed_out.get(id(value))
                if known and (not known.returned or (code, name) in known.given_as):
                    known.given_as.add((code, name))
                    call.policy[known.path] = name
            self._calls[-1].inner.append(call)
            self._calls.append(call)
        elif event == "return" and code is self._calls[-1].code:
            self._calls.pop().result = result
            for part in result if isinstance(result, tuple) else (result,):
                if known := self._handed_out.get(id(part)):
                    known.returned = True
