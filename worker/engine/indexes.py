"""Indexes of which keys read which, so that a change reaches its readers and no one else."""

from collections.abc import Collection, Set
from typing import Any

from worker.engine.graph import Node, Transaction, Trigger, View
from worker.engine.tables import Groups, Table


class Readers:
    """For each key, the set of those that depend on it."""

    def __init__(self, name: str) -> None:
        self._groups: Groups[bool] = Groups(name, bool)

    def of(self, view: View, key: str) -> Set[str]:
        return view.all(self._groups.of(key)).keys()

    def move(
        self, tx: Transaction, reader: str, old: Collection[str], new: Collection[str]
    ) -> None:
        for key in sorted(set(old) ^ set(new)):
            tx.set_untracked(self._groups.of(key), reader, key in new or None)

    def trigger(self, table: Table[Any], node: Node) -> Trigger[Any]:
        """Invalidate the node for a key's readers whenever that key's row changes."""
        return Trigger(table, lambda tx, key, _old, _new: tx.invalidate(node, self.of(tx, key)))


def if_covered(covered: Table[Any], node: Node, *inputs: Table[Any]) -> list[Trigger[Any]]:
    """Inputs that invalidate a node only for keys in `covered`, so that no other key pays."""

    def react(tx: Transaction, key: str, _old: object, _new: object) -> None:
        if tx.get(covered, key):
            tx.invalidate(node, (key,))

    return [Trigger(table, react) for table in inputs]
