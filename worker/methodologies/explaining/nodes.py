"""The parts of a calculation tree."""

from collections.abc import Iterator
from typing import Any, Literal

from msgspec import Struct


class EventOrigin(Struct, frozen=True, omit_defaults=True):
    """The event that stated a fact, and when the fact became true."""

    source: str
    id: str
    time: str
    # Set if the fact yields to sources of a higher priority, and to those without one.
    priority: int | None = None


class Parameter(Struct, frozen=True, omit_defaults=True):
    """A policy value that was read."""

    path: str
    value: Any
    # Where its default comes from.
    source: str
    # The event that set the value. None if the value is the default.
    set_by: EventOrigin | None = None
    # The name of the step's input that received the value.
    input: str | None = None


class TreeNode(Struct, omit_defaults=True):
    """One line of a calculation tree. Children come in the order of the calculation.

    signal, rule: a result, which its children derive.
    step: a formula, with its `inputs`.
    fact: what `event` stated.
    row: a stored value that is not derived here.
    repeat: a row that was shown earlier.
    absent: what was looked for and is not on record.
    more: the number of lines that were left out, in `value`.
    note: a remark, in `title`.
    """

    kind: Literal["signal", "rule", "step", "fact", "row", "repeat", "absent", "more", "note"]
    title: str
    # The table, rule or function behind the title. It stays when the wording changes.
    name: str = ""
    key: str | None = None
    value: Any = None
    formula: str | None = None
    inputs: dict[str, Any] = {}
    policy: list[Parameter] = []
    event: EventOrigin | None = None
    children: list["TreeNode"] = []

    def walk(self) -> Iterator["TreeNode"]:
        yield self
        for child in self.children:
            yield from child.walk()


class Threshold(Struct, frozen=True):
    """The nearest published ESG score, up or down, that has another discount-rate rule."""

    esg: float
    distance: float
    risk: str
    adjustment_bps: int


def at_most(nodes: list[TreeNode], most: int | None) -> list[TreeNode]:
    """Keep the first `most` nodes, and count the rest. None keeps them all."""
    if most is None or len(nodes) <= most:
        return nodes
    return [*nodes[:most], TreeNode("more", nodes[0].title, nodes[0].name, value=len(nodes) - most)]
