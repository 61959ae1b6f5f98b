"""Builds a calculation tree by running the scoring rules again, one inside another."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from msgspec import json

from messages.parameters import section_type
from messages.policy import Policy
from worker.audit import wording
from worker.audit.tracing import Read, TracedCall, Tracer
from worker.audit.wording import WORDS
from worker.engine.graph import View
from worker.engine.history import STATEMENTS
from worker.engine.policy import POLICY, in_force
from worker.engine.state import State
from worker.engine.tables import ONLY, Table
from worker.formulas.steps import enable_recording
from worker.methodologies.explaining.nodes import Parameter, TreeNode, at_most
from worker.methodologies.explaining.values import facts, origin, plain
from worker.methodologies.graph import GRAPH
from worker.store.copies import HEADS_PREFIX

# More rows of a table, or calls of a step, than this are counted and not listed.
MOST_LISTED = 12
MOST_CALLS = 40


class Tree:
    """Builds a subject's calculation trees. A result that several signals use is derived once."""

    def __init__(self, state: State, subject: str, *, full: bool) -> None:
        enable_recording()
        self.state = state
        self.stored_policy = state.get(POLICY, ONLY) or {}
        self.in_force = in_force(self.stored_policy)
        self.disagreements = 0
        # The table and key of each row that was read and that no rule computes.
        self.read: set[tuple[str, str]] = set()
        self._subject = subject
        self._full = full
        self._rules = {rule.table.name: rule for rule in GRAPH.rules}
        self._shown: set[tuple[str, str]] = set()

    def trace(self, compute: Callable[[View, str], Any], key: str) -> TracedCall:
        """Run a rule for one key, and record what it reads and calls."""
        return Tracer(self.state, self.in_force.policy).run(compute, key)

    def grow(self, node: TreeNode, call: TracedCall) -> TreeNode:
        """Add to a node the rows that a call read and the steps that it called."""
        passed_on = {path for step in _steps(call) for path in step.policy}
        node.policy = [
            self._parameter(path, argument)
            for path, argument in call.policy.items()
            if argument or path not in passed_on
        ]
        calls: Counter[str] = Counter()
        absent: list[str] = []
        for item in call.inner:
            if isinstance(item, TracedCall):
                step = self._step(item)
                calls[step.title] += 1
                if self._full or calls[step.title] <= MOST_CALLS:
                    node.children.append(step)
            elif item.table is STATEMENTS:
                node.children += self._past(item)
            elif not _is_heads(item) and (self._full or not _is_index(item)):
                node.children += self._read(item, node.key)
                if all(row is None for row in item.rows.values()):
                    absent.append(wording.title(item.table.short_name))
        for title, count in () if self._full else calls.items():
            if count > MOST_CALLS:
                node.children.append(TreeNode("more", title, value=count - MOST_CALLS))
        if absent:
            node.children.append(TreeNode("absent", "Not on record", value=absent))
        return node

    def _step(self, call: TracedCall) -> TreeNode:
        assert call.step
        step, inputs, value = call.step, plain(call.arguments), plain(call.result)
        if step.gives and isinstance(value, list):
            value = dict(zip(step.gives, value, strict=True))
        node = TreeNode(
            "step", step.title, step.function.__name__, None, value, step.formula, inputs
        )
        self.grow(node, call)
        if reword := WORDS.steps.get(step.function):
            reword(node, self.in_force.policy)
        return node

    def _read(self, read: Read, own: str | None) -> Iterator[TreeNode]:
        rows = {key: row for key, row in read.rows.items() if row is not None}
        name, listed = read.table.short_name, list(rows)
        if read.table.name not in self._rules and not read.whole and len(read.rows) <= MOST_LISTED:
            self.read.update((name, key) for key in read.rows)
        if len(rows) > MOST_LISTED and not self._full:
            listed = [key for key in rows if key in (own, self._subject)]
        for key in listed:
            # A peer's row is not derived here, because the peer has its own explanation.
            peer = len(rows) > 1 and key not in (own, self._subject)
            derive = not peer or all(self.state.get(t, key) is None for t in WORDS.subjects)
            yield from self._row(read.table, key, rows[key], derive=derive)
        if len(listed) < len(rows):
            yield TreeNode("more", wording.title(name), name, value=len(rows) - len(listed))

    def _past(self, read: Read) -> Iterator[TreeNode]:
        """Yield a note that lists the past statements that a rule read, newest first."""
        counting = (said for said in read.rows.values() if said and not said.retracted)
        stated = [
            TreeNode(
                "fact",
                said.type,
                "past",
                said.subject,
                json.decode(said.data),
                event=origin(said.stamp),
            )
            for said in sorted(counting, key=lambda said: said.stamp.moment, reverse=True)
        ]
        if len(stated) > 1:
            listed = at_most(stated, None if self._full else MOST_LISTED)
            yield TreeNode("note", "Stated through time", "past", children=listed)

    def _row(self, table: Table[Any], key: str, row: Any, *, derive: bool) -> Iterator[TreeNode]:
        name, rule = table.short_name, self._rules.get(table.name)
        title, shown = wording.title(name), (name, key) in self._shown
        if rule is None and (stated := facts(row)):
            self._shown.add((name, key))
            if shown and len(stated) > 1:
                yield TreeNode("repeat", title, name, key, {"events": len(stated)})
                return
            for event, value in stated:
                yield TreeNode("fact", title, name, key, wording.fact(name, value), event=event)
            return
        node = TreeNode("repeat" if shown else "row", title, name, key, wording.summary(name, row))
        if derive and not shown:
            self._shown.add((name, key))
            if rule and (self._full or name not in WORDS.background):
                self._derive(node, self.trace(rule.compute, key), row)
            if details := WORDS.details.get(name):
                node.children += details(key, row, self.state, None if self._full else MOST_LISTED)
        yield node

    def _derive(self, node: TreeNode, call: TracedCall, stored: Any) -> None:
        node.kind = "rule"
        self.grow(node, call)
        if plain(call.result) != plain(stored):
            self.disagreements += 1
            remark = "The stored row differs from this calculation: run `esg verify`"
            node.children.append(TreeNode("note", remark, value=plain(call.result)))

    def _parameter(self, path: str, argument: str | None) -> Parameter:
        section: Any = Policy
        for name in path.split("."):
            field = section.model_fields[name]
            section = section_type(field.annotation)
        fact = self.stored_policy.get(path)
        set_by = origin(fact.stamp) if fact else None
        source = field.json_schema_extra["source"]
        return Parameter(path, self.in_force.values[path], source, set_by, argument)


def _is_heads(read: Read) -> bool:
    return read.table.name.startswith(HEADS_PREFIX)


def _is_index(read: Read) -> bool:
    members = read.whole and all(row is True for row in read.rows.values())
    return members or read.table.short_name in WORDS.hidden


def _steps(call: TracedCall) -> Iterator[TracedCall]:
    for item in call.inner:
        if isinstance(item, TracedCall):
            yield item
            yield from _steps(item)
