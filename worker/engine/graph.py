"""The parts that a methodology declares: event handlers, rules, outputs and their inputs."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol

from msgspec import Struct

from messages.fields import EventData
from messages.policy import Policy
from worker.engine.facts import Incoming, Update
from worker.engine.tables import Table, V

# A signal's own fields, `flags` included. Results are compared as JSON text, so equal results
# must give equal text: keys in one order, and never 8 for 8.0.
Content = dict[str, Any]


class View(Protocol):
    """Read-only access to the policy and the tables. A computation may read nothing else."""

    @property
    def policy(self) -> Policy: ...

    def get(self, table: Table[V], key: str) -> V | None: ...

    def all(self, table: Table[V]) -> dict[str, V]: ...

    def rows(self, table: Table[V], keys: Collection[str]) -> dict[str, V]:
        """The rows that exist for these keys, fetched together."""


class Transaction(View, Protocol):
    """One batch's changes to the state. Triggers write through it."""

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        """Write a row, or delete it with None. A change invalidates the nodes that read it."""

    def set_untracked(self, table: Table[V], key: str, value: V | None) -> None:
        """Write a row of an index, without reading it and without invalidating anything."""

    def write_facts(self, table: Table[V], key: str, value: V | None) -> None:
        """Write a row of facts. If only the fact's stamp changes, nothing is invalidated."""

    def invalidate(self, node: "Node", keys: Iterable[str]) -> None:
        """Mark a node to be computed again for these keys."""

    def recompute(self, before: "Node") -> None:
        """Run the invalidated rules that come before a node now, not at the end of the batch."""

    def announce(self, stream: str, subject: str, content: Content) -> None:
        """Emit a news signal, such as an alert. It replaces no signal, and is never merged."""


# Gives the row or the content for a key, or None if it has none.
Compute = Callable[[View, str], V | None]
# Maps a policy parameter's path to a table. Changing the parameter invalidates the table's keys.
Parameters = Mapping[str, Table[Any]]
# Tells whether a result is worth a subject's first signal. After that, every change goes out.
IsFirst = Callable[[Content], bool]
# Gives the key of a subject's row.
KeyOf = Callable[[str], str]
# Takes the key, the old row and the new row.
Reaction = Callable[[Transaction, str, V | None, V | None], None]


@dataclass(frozen=True, eq=False)
class Node:
    """A computation by key. It runs again for a key when that key's row changes in `inputs`."""

    name: str
    inputs: list[Table[Any]]
    policy: Parameters


@dataclass(frozen=True, eq=False)
class Rule(Node, Generic[V]):
    """Keeps a table equal to a function of other tables."""

    table: Table[V]
    compute: Compute[V]


def has_result(content: Content) -> bool:
    return content.get("status") not in ("unscored", "removed")


@dataclass(frozen=True, eq=False)
class Output(Node):
    """Keeps the result queue `name` up to date.

    `compute` gives None for a subject without a result. Any earlier signal is then withdrawn.
    """

    compute: Compute[Content]
    is_first: IsFirst


class RowChange(Struct, Generic[V], frozen=True):
    """A row's value at the start of one batch and at its end."""

    key: str
    before: V | None
    after: V | None
    # Names the events that caused the change, such as "a new vendor score for REED".
    cause: Callable[[], str]


Describe = Callable[[View, RowChange[V]], Content | None]


@dataclass(frozen=True, eq=False)
class Notifier(Node):
    """Announces each change to one table on the result queue `name`, as `describe` words it."""

    describe: Describe[Any]


@dataclass(frozen=True)
class Trigger(Generic[V]):
    """Calls `react` each time a row of a table changes."""

    table: Table[V]
    react: Reaction[V]


class Clearable(NamedTuple):
    """Where `esg.fact.cleared` finds a fact: its table, and its key for a subject."""

    table: Table[Any]
    key: KeyOf


# A handler says what an event does to its row, or raises InvalidEvent. It writes nothing itself,
# so that the row can be built again from its history when an event is retracted.
Handler = Callable[[View, Incoming[Any]], Update]
# An observer looks at the state before an event is applied (False) or retracted (True). The
# function that it returns is called afterwards.
Observer = Callable[[Transaction, Incoming[Any], bool], Callable[[], None]]


class Link(NamedTuple):
    """An input with other keys than the node's. `keys` maps a row's key to the node's keys."""

    table: Table[Any]
    keys: Callable[[View, str], Collection[str]]


Inputs = Sequence[Table[Any] | Link]
_NONE: Parameters = {}


@dataclass(frozen=True, kw_only=True)
class RuleSet:
    """One module's part of the graph. Its decorators add the module's functions to it.

    The earliest invalidated rule always runs next. So a rule should come after those whose tables
    it reads, or it may run twice in a batch. A costly rule can be put later on purpose, so that a
    recomputation in mid-batch skips it.
    """

    handlers: dict[type[EventData], Handler] = field(default_factory=dict)
    observers: dict[type[EventData], Observer] = field(default_factory=dict)
    clearable: dict[str, Clearable] = field(default_factory=dict)
    rules: list[Rule[Any]] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    notifiers: list[Notifier] = field(default_factory=list)
    triggers: list[Trigger[Any]] = field(default_factory=list)

    def handler(
        self, *kinds: type[EventData], clearable: Table[Any] | None = None, key: KeyOf = str
    ) -> Callable[[Handler], Handler]:
        """Register an event handler. `esg.fact.cleared` finds facts by `clearable` and `key`."""

        def add(handle: Handler) -> Handler:
            for kind in kinds:
                self.handlers[kind] = handle
                if clearable:
                    self.clearable[kind.event_type] = Clearable(clearable, key)
            return handle

        return add

    def rule(
        self, table: Table[V], inputs: Inputs = (), policy: Parameters = _NONE, name: str = ""
    ) -> Callable[[Compute[V]], Rule[V]]:
        """Make a function the rule that computes a table. `name` defaults to the table's name."""

        def add(compute: Compute[V]) -> Rule[V]:
            self.rules.append(rule := Rule(name or table.short_name, [], policy, table, compute))
            self._connect(rule, inputs)
            return rule

        return add

    def output(
        self,
        stream: str,
        inputs: Inputs,
        policy: Parameters = _NONE,
        is_first: IsFirst = has_result,
    ) -> Callable[[Compute[Content]], Output]:
        """Make a function the output that computes a result queue's signals."""

        def add(compute: Compute[Content]) -> Output:
            self.outputs.append(output := Output(stream, [], policy, compute, is_first))
            self._connect(output, inputs)
            return output

        return add

    def notifier(self, stream: str, table: Table[V]) -> Callable[[Describe[V]], None]:
        """Make a function the notifier that describes each change to a table."""
        return lambda describe: self.notifiers.append(Notifier(stream, [table], {}, describe))

    def trigger(self, table: Table[V], *more: Table[Any]) -> Callable[[Reaction[V]], Reaction[V]]:
        """Call a function each time a row of these tables changes."""

        def add(react: Reaction[V]) -> Reaction[V]:
            self.triggers.extend(Trigger(rows, react) for rows in (table, *more))
            return react

        return add

    def _connect(self, node: Node, inputs: Inputs) -> None:
        for one in inputs:
            if isinstance(one, Link):
                self.triggers.append(Trigger(one.table, partial(_follow, one, node)))
            else:
                node.inputs.append(one)


def _follow(link: Link, node: Node, tx: Transaction, key: str, *_: object) -> None:
    if keys := link.keys(tx, key):
        tx.invalidate(node, keys)


class Graph:
    """The rule sets joined in order, and indexed for propagation."""

    def __init__(self, rule_sets: Sequence[RuleSet]) -> None:
        self.handlers = {
            kind: handle for part in rule_sets for kind, handle in part.handlers.items()
        }
        self.observers = {kind: one for part in rule_sets for kind, one in part.observers.items()}
        self.clearable = {kind: one for part in rule_sets for kind, one in part.clearable.items()}
        self.rules = [rule for part in rule_sets for rule in part.rules]
        self.outputs = [output for part in rule_sets for output in part.outputs]
        self.notifiers = [notifier for part in rule_sets for notifier in part.notifiers]
        self.watched = {table.name for notifier in self.notifiers for table in notifier.inputs}
        self.nodes: list[Node] = [*self.rules, *self.outputs, *self.notifiers]
        self.places = {node: place for place, node in enumerate(self.nodes)}
        self.readers: dict[str, list[Node]] = {}
        self.triggers: dict[str, list[Trigger[Any]]] = {}
        for node in self.nodes:
            for table in node.inputs:
                self.readers.setdefault(table.name, []).append(node)
        for part in rule_sets:
            for trigger in part.triggers:
                self.triggers.setdefault(trigger.table.name, []).append(trigger)
        self.read_tables = self.readers.keys() | self.triggers.keys()
