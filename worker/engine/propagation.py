"""Carries one batch's changes through the graph, and stops where a value is unchanged."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from msgspec import Struct

from messages.policy import PolicyChanged
from worker.engine.causes import Causes
from worker.engine.facts import Fact, Fields, Incoming, merge, supersedes
from worker.engine.graph import Content, Graph, Node, Rule
from worker.engine.policy import POLICY, amend, in_force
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
        state.expect(subjects, subjects=True)

    def apply(self, index: int, event: Incoming[Any]) -> None:
        """Store one event's facts, and mark what they reach."""
        self._causes = 1 << index
        if type(event.data) is PolicyChanged:
            self._change_policy(event)
        else:
            self._graph.handlers[type(event.data)](self, event)

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        old = self.get(table, key)
        if value == old:
            return
        self.set_untracked(table, key, value)
        for node in self._graph.readers.get(table.name, ()):
            due = self._due.get(node) or self._due.setdefault(node, {})
            due[key] = due[key] | self._causes if key in due else self._causes
        for trigger in self._graph.triggers.get(table.name, ()):
            trigger.react(self, key, old, value)

    def set_fact(self, table: Table[Fact[V]], event: Incoming[Any], value: V) -> None:
        stored = self.get(table, event.subject)
        if supersedes(event.stamp, stored):
            # A restatement moves only the date, and no figure depends on that.
            write = self.set_untracked if stored and stored.value == value else self.set
            write(table, event.subject, Fact(value, event.stamp))

    def set_fields(
        self, table: Table[Fields], event: Incoming[Any], stated: Mapping[str, Any]
    ) -> None:
        fields = merge(self.get(table, event.subject), stated, event.stamp)
        self.set(table, event.subject, fields or None)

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

    def results(self) -> Iterator[Result]:
        """Finish the batch. Outputs run once, so a subject gets one signal a stream at most."""
        self.recompute()
        for output in self._graph.outputs:
            for key in self._take(output):
                if (content := output.compute(self, key)) is not None:
                    yield Result(output.name, key, content, self._causes)

    def _first_due(self, before: Node | None) -> Rule[Any] | None:
        rules, places = self._graph.rules, self._graph.places
        first = min(map(places.__getitem__, self._due), default=len(rules))
        return rules[first] if first < (places[before] if before else len(rules)) else None

    def _take(self, node: Node) -> Iterator[str]:
        due = self._due.pop(node, None)
        if not due:
            return
        # Sorted, so that the order of signals does not depend on what was cached.
        keys = sorted(due)
        self.recomputed.setdefault(node.name, []).extend(keys)
        # A run in mid-batch is about a few subjects, but fetches for the whole batch.
        within = due.keys() <= self._subjects
        self._state.expect(self._subjects if within else due, subjects=within)
        for key in keys:
            self._causes = due[key]
            yield key
        self._state.expect(self._subjects, subjects=True)

    def _change_policy(self, event: Incoming[Any]) -> None:
        amended = amend(self.get(POLICY, ONLY), event.data, event.stamp)
        self.set_untracked(POLICY, ONLY, amended)
        before, self.in_force = self.in_force, in_force(amended)
        self.policy = self.in_force.policy
        changed = [path for path, new in self.in_force.values.items() if new != before.values[path]]
        for node in self._graph.nodes:
            for read, population in node.policy.items():
                if any(f"{path}.".startswith(f"{read}.") for path in changed):
                    self.invalidate(node, self.all(population))
