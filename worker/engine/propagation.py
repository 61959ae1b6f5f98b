"""Carries one batch's changes through the graph, and stops where a value is unchanged."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from msgspec import Struct

from worker.engine.causes import Causes, in_words
from worker.engine.facts import Fact, Incoming
from worker.engine.graph import Change, Content, Graph, Node, Output, Rule
from worker.engine.policy import POLICY, checked, in_force
from worker.engine.state import State
from worker.engine.tables import ONLY, Table, V


class Result(Struct, frozen=True, gc=False):
    """Content that may deserve a signal."""

    stream: str
    subject: str
    content: Content
    causes: Causes


class Announcement(NamedTuple):
    """News for a result queue, with the digest of the policy that was in force."""

    result: Result
    policy: str


class Propagation:
    """The `Transaction` of one batch. It tracks what is invalidated, and by which events."""

    def __init__(self, graph: Graph, state: State, subjects: set[str]) -> None:
        self.get = state.get
        self.all = state.all
        self.rows = state.rows
        self.set_untracked = state.set
        self.in_force = in_force(state.get(POLICY, ONLY))
        self.policy = self.in_force.policy
        self.announcements: list[Announcement] = []
        self.recomputed: dict[str, list[str]] = {}
        self._graph = graph
        self._state = state
        self._subjects = subjects
        self._due: dict[Node, dict[str, Causes]] = {}
        self._causes: Causes = 0
        self._events: dict[int, Incoming[Any]] = {}
        # The rows that notifiers watch, as they were when the batch began.
        self._before: dict[tuple[str, str], Any] = {}
        state.expect(subjects, subjects=True)

    def begin(self, index: int, event: Incoming[Any] | None = None) -> None:
        """Name the event that causes what is written next. A rebuild has none."""
        self._causes = 1 << index
        if event:
            self._events[index] = event

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        old = self.get(table, key)
        if value == old:
            return
        self.set_untracked(table, key, value)
        if table.name in self._graph.watched:
            self._before.setdefault((table.name, key), old)
        for node in self._graph.readers.get(table.name, ()):
            due = self._due.get(node) or self._due.setdefault(node, {})
            due[key] = due[key] | self._causes if key in due else self._causes
        for trigger in self._graph.triggers.get(table.name, ()):
            trigger.react(self, key, old, value)

    def set_fact(self, table: Table[V], key: str, value: V | None) -> None:
        old = self.get(table, key)
        if isinstance(old, Fact) and isinstance(value, Fact) and old.value == value.value:
            self.set_untracked(table, key, value)
        else:
            self.set(table, key, value)
        if table is POLICY:
            self._change_policy()

    def invalidate(self, node: Node, keys: Iterable[str]) -> None:
        due, causes = self._due.setdefault(node, {}), self._causes
        for key in keys:
            due[key] = due[key] | causes if key in due else causes

    def recompute(self, before: Node | None = None) -> None:
        causes = self._causes
        while rule := self._first_due(before):
            for key in self._take(rule):
                self.set(rule.table, key, rule.compute(self, key))
        self._causes = causes

    def announce(self, stream: str, subject: str, content: Content) -> None:
        result = Result(stream, subject, content, self._causes)
        self.announcements.append(Announcement(result, self.in_force.digest))

    def results(self) -> Iterator[tuple[Output, str, Content | None, Causes]]:
        """Finish the batch. Outputs run once, so a subject gets one signal a stream at most."""
        self.recompute()
        for output in self._graph.outputs:
            for key in self._take(output):
                yield output, key, output.compute(self, key), self._causes

    def notify(self) -> None:
        """Announce what the notifiers say of the batch. Call it once the results are published."""
        for notifier in self._graph.notifiers:
            [table] = notifier.inputs
            for key in self._take(notifier, counted=False):
                cause = partial(in_words, self._events, self._causes, key)
                change = Change(key, self._before[table.name, key], self.get(table, key), cause)
                if content := notifier.describe(self, change):
                    self.announce(notifier.stream, key, content)

    def _first_due(self, before: Node | None) -> Rule[Any] | None:
        rules, places = self._graph.rules, self._graph.places
        first = min(map(places.__getitem__, self._due), default=len(rules))
        return rules[first] if first < (places[before] if before else len(rules)) else None

    def _take(self, node: Node, *, counted: bool = True) -> Iterator[str]:
        due = self._due.pop(node, None)
        if not due:
            return
        # Sorted, so that the order of signals does not depend on what was cached.
        keys = sorted(due)
        if counted:
            self.recomputed.setdefault(node.name, []).extend(keys)
        # A run in mid-batch is about a few subjects, but fetches for the whole batch.
        within = due.keys() <= self._subjects
        self._state.expect(self._subjects if within else due, subjects=within)
        for key in keys:
            self._causes = due[key]
            yield key
        self._state.expect(self._subjects, subjects=True)

    def _change_policy(self) -> None:
        before, self.in_force = self.in_force, checked(self.get(POLICY, ONLY))
        self.policy = self.in_force.policy
        changed = [path for path, new in self.in_force.values.items() if new != before.values[path]]
        for node in self._graph.nodes:
            for read, population in node.policy.items():
                if any(f"{path}.".startswith(f"{read}.") for path in changed):
                    self.invalidate(node, self.all(population))
