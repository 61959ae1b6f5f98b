"""Carries one batch's changes through the graph, and stops where a value is unchanged."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from worker.engine.causes import Causes, in_words
from worker.engine.facts import Fact, Incoming
from worker.engine.graph import Content, Graph, Node, Output, RowChange, Rule
from worker.engine.policy import POLICY, checked, in_force
from worker.engine.state import State
from worker.engine.tables import ONLY, Table, V

# A subject, the content that may deserve a signal, and its causes.
Computed = tuple[str, Content | None, Causes]


class Announcements(NamedTuple):
    """Consecutive news signals for one result queue, with the digest of the policy in force."""

    stream: str
    policy: str
    results: list[Computed]


class Propagation:
    """The `Transaction` of one batch. It tracks what is invalidated, and by which events."""

    def __init__(self, graph: Graph, state: State, subjects: set[str]) -> None:
        self.get = state.get
        self.all = state.all
        self.rows = state.rows
        self.set_untracked = state.set
        self.in_force = in_force(state.get(POLICY, ONLY))
        self.policy = self.in_force.policy
        self.announcements: list[Announcements] = []
        self.recomputed: dict[str, list[str]] = {}
        self.read_tables = graph.read_tables
        self._graph = graph
        self._state = state
        self._subjects = subjects
        self._due: defaultdict[Node, dict[str, Causes]] = defaultdict(dict)
        self._causes: Causes = 0
        self._events: dict[int, Incoming[Any]] = {}
        # The rows that notifiers watch, as they were when the batch began.
        self._before: dict[str, dict[str, Any]] = {name: {} for name in graph.watched}
        state.expect(subjects, subjects=True)

    def begin(self, index: int, event: Incoming[Any] | None = None) -> None:
        """Name the event that causes the writes that follow. A rebuild has no event."""
        self._causes = 1 << index
        if event:
            self._events[index] = event

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        old = self.get(table, key)
        if value != old:
            self.set_untracked(table, key, value)
            if table.name in self.read_tables:
                self._changed(table, key, old, value)

    def write_facts(self, table: Table[V], key: str, value: V | None) -> None:
        old = self.get(table, key)
        if type(old) is Fact and type(value) is Fact and old.value == value.value:
            self.set_untracked(table, key, value)
        else:
            self.set(table, key, value)
        if table is POLICY:
            self._change_policy()

    def invalidate(self, node: Node, keys: Iterable[str]) -> None:
        due, causes = self._due[node], self._causes
        for key in keys:
            due[key] = due[key] | causes if key in due else causes

    def recompute(self, before: Node | None = None) -> None:
        causes = self._causes
        while rule := self._first_due(before):
            table, compute = rule.table, rule.compute
            for key, its_causes in self._take(rule):
                self._causes = its_causes
                self.set(table, key, compute(self, key))
        self._causes = causes
        self._state.expect(self._subjects, subjects=True)

    def announce(self, stream: str, subject: str, content: Content) -> None:
        news, policy = self.announcements, self.in_force.digest
        if not news or news[-1].stream != stream or news[-1].policy != policy:
            news.append(Announcements(stream, policy, []))
        news[-1].results.append((subject, content, self._causes))

    def results(self, output: Output) -> Iterator[Computed]:
        """Compute an output's results. Call it after the rules, so a subject gets one at most."""
        compute = output.compute
        for key, causes in self._take(output):
            self._causes = causes
            yield key, compute(self, key), causes

    def notify(self) -> None:
        """Run the notifiers on the batch's changes. Call it once the results are published."""
        for notifier in self._graph.notifiers:
            [table] = notifier.inputs
            before = self._before[table.name]
            for key, causes in self._take(notifier, counted=False):
                self._causes = causes
                cause = partial(in_words, self._events, causes, key)
                change = RowChange(key, before[key], self.get(table, key), cause)
                if content := notifier.describe(self, change):
                    self.announce(notifier.name, key, content)

    def _changed(self, table: Table[V], key: str, old: V | None, new: V | None) -> None:
        if table.name in self._before:
            self._before[table.name].setdefault(key, old)
        for node in self._graph.readers.get(table.name, ()):
            due = self._due[node]
            due[key] = due[key] | self._causes if key in due else self._causes
        for trigger in self._graph.triggers.get(table.name, ()):
            trigger.react(self, key, old, new)

    def _first_due(self, before: Node | None) -> Rule[Any] | None:
        rules, places = self._graph.rules, self._graph.places
        first = min(map(places.__getitem__, self._due), default=len(rules))
        return rules[first] if first < (places[before] if before else len(rules)) else None

    def _take(self, node: Node, *, counted: bool = True) -> list[tuple[str, Causes]]:
        """Remove and return the invalidated keys of a node, with their causes."""
        due = self._due.pop(node, None)
        if not due:
            return []
        # The keys are sorted, so that the order of signals does not depend on the cache.
        keys = sorted(due)
        if counted:
            self.recomputed.setdefault(node.name, []).extend(keys)
        # A run in mid-batch covers a few subjects, but fetches rows for the whole batch.
        within = self._subjects.issuperset(keys)
        self._state.expect(self._subjects if within else due, subjects=within)
        return [(key, due[key]) for key in keys]

    def _change_policy(self) -> None:
        before, self.in_force = self.in_force, checked(self.get(POLICY, ONLY))
        self.policy = self.in_force.policy
        changed = [path for path, new in self.in_force.values.items() if new != before.values[path]]
        for node in self._graph.nodes:
            for read, population in node.policy.items():
                if any(f"{path}.".startswith(f"{read}.") for path in changed):
                    self.invalidate(node, self.all(population))
