"""What a methodology declares: how events become facts, and what depends on what."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol

from msgspec import Struct

from messages.fields import EventData
from messages.policy import Policy
from worker.engine.facts import Incoming, Update
from worker.engine.tables import Table, V

# A signal's own fields, `flags` included. Results are compared as JSON text, so equal ones must
# be written alike: keys in one order, and never 8 for 8.0.
Content = dict[str, Any]


class View(Protocol):
    """All that a computation may read."""

    @property
    def policy(self) -> Policy: ...

    def get(self, table: Table[V], key: str) -> V | None: ...

    def all(self, table: Table[V]) -> dict[str, V]: ...

    def rows(self, table: Table[V], keys: Collection[str]) -> dict[str, V]:
        """The rows that exist for these keys, fetched together."""


class Transaction(View, Protocol):
    """One batch's changes to the state. Triggers write through it."""

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        """Write a row, or delete it with None. If it changes, whatever reads it is invalidated."""

    def set_untracked(self, table: Table[V], key: str, value: V | None) -> None:
        """Write a row of an index, without reading it and without invalidating anything."""

    def write_facts(self, table: Table[V], key: str, value: V | None) -> None:
        """Write a row of facts. If only its date moves, nothing is invalidated."""

    def invalidate(self, node: "Node", keys: Iterable[str]) -> None:
        """Mark a node to be computed again for these keys."""

    def recompute(self, before: "Node") -> None:
        """Bring every earlier node up to date now, and not only at the end of the batch."""

    def announce(self, stream: str, subject: str, content: Content) -> None:
        """Emit a signal that is news: it replaces no earlier signal, and is never merged."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Node:
    """Something computed for a key.

    It is invalidated for a key when that key's row changes in one of `inputs`. `policy` maps a
    parameter's path to a table: a change to the parameter invalidates every key of that table.
    Triggers make any other link.
    """

    name: str
    inputs: Sequence[Table[Any]] = ()
    policy: Mapping[str, Table[Any]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Node, Generic[V]):
    """Keeps a table equal to a function of other tables."""

    table: Table[V]
    compute: Callable[[View, str], V | None]


def has_result(content: Content) -> bool:
    return content.get("status") not in ("unscored", "removed")


@dataclass(frozen=True, eq=False, kw_only=True)
class Output(Node):
    """Keeps the result queue `name` up to date.

    `compute` gives None for a subject without a result. Any earlier signal is then withdrawn.
    """

    compute: Callable[[View, str], Content | None]
    # Whether a result is worth a subject's first signal. After that, every change goes out.
    is_first: Callable[[Content], bool] = has_result


class Change(Struct, Generic[V], frozen=True):
    """What one batch did to a row, from its start to its end."""

    key: str
    before: V | None
    after: V | None
    # Gives the events behind it in plain words, such as "a new vendor score for REED".
    cause: Callable[[], str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Notifier(Node):
    """Announces on `stream` what `describe` has to say of each change to its one input."""

    stream: str
    describe: Callable[[View, Change[Any]], Content | None]


@dataclass(frozen=True)
class Trigger(Generic[V]):
    """Calls `react` with the key, the old row and the new row each time a table changes."""

    table: Table[V]
    react: Callable[[Transaction, str, V | None, V | None], None]


class Clearable(NamedTuple):
    """Where `esg.fact.cleared` finds a fact: its table, and its key for a subject."""

    table: Table[Any]
    key: Callable[[str], str] = str


# A handler says what an event does to its row, or raises InvalidEvent. It writes nothing itself,
# so that the row can be built again from its history when an event is retracted.
Handler = Callable[[View, Incoming[Any]], Update]
# An observer looks at the state before an event is applied (False) or retracted (True). The
# function that it returns is called afterwards.
Observer = Callable[[Transaction, Incoming[Any], bool], Callable[[], None]]


@dataclass(frozen=True, kw_only=True)
class RuleSet:
    """One module's part of the graph. The earliest invalidated rule always runs next.

    A rule should come after those whose tables it reads, or it may run twice in a batch. A costly
    rule can be put later on purpose, so that a recomputation in mid-batch skips it.
    """

    handlers: Mapping[type[EventData], Handler] = field(default_factory=dict)
    observers: Mapping[type[EventData], Observer] = field(default_factory=dict)
    clearable: Mapping[type[EventData], Clearable] = field(default_factory=dict)
    rules: Sequence[Rule[Any]] = ()
    outputs: Sequence[Output] = ()
    notifiers: Sequence[Notifier] = ()
    triggers: Sequence[Trigger[Any]] = ()


class Graph:
    """The rule sets joined in order, and indexed for propagation."""

    def __init__(self, rule_sets: Sequence[RuleSet]) -> None:
        self.handlers = {
            kind: handle for part in rule_sets for kind, handle in part.handlers.items()
        }
        self.observers = {kind: one for part in rule_sets for kind, one in part.observers.items()}
        self.clearable = {
            kind.event_type: one for part in rule_sets for kind, one in part.clearable.items()
        }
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
