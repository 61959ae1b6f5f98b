"""Keeps indexes of which keys read which, so that a change reaches its readers and no others."""

from collections.abc import Callable, Collection, Iterable, Mapping, Set
from typing import Any

from worker.engine.graph import Node, Transaction, Trigger, View
from worker.engine.tables import Groups, Table, V


class Readers:
    """For each key, the set of those that depend on it."""

    def __init__(self, name: str) -> None:
        self._groups: Groups[bool] = Groups(name, bool)

    def of(self, view: View, key: str) -> Set[str]:
        return view.all(self._groups.of(key)).keys()

    def move(
        self, tx: Transaction, reader: str, old: Collection[str], new: Collection[str]
    ) -> None:
        """List a reader under the new keys instead of the old ones."""
        for key in sorted(set(old) ^ set(new)):
            tx.set_untracked(self._groups.of(key), reader, key in new or None)

    def trigger(self, table: Table[Any], node: Node) -> Trigger[Any]:
        """Invalidate the node for a key's readers whenever that key's row changes."""
        return Trigger(table, lambda tx, key, _old, _new: tx.invalidate(node, self.of(tx, key)))


def if_covered(covered: Table[Any], node: Node, *inputs: Table[Any]) -> list[Trigger[Any]]:
    """Make triggers that invalidate a node when an input changes, for keys in `covered` alone."""

    def react(tx: Transaction, key: str, _old: object, _new: object) -> None:
        if tx.get(covered, key):
            tx.invalidate(node, (key,))

    return [Trigger(table, react) for table in inputs]


def index_by(
    table: Table[V], readers: Readers, keys_of: Callable[[V], Iterable[str | None]]
) -> Trigger[V]:
    """A trigger that lists each row in `readers` under the keys that it names."""

    def react(tx: Transaction, reader: str, old: V | None, new: V | None) -> None:
        before, after = (
            [key for key in keys_of(row) if key is not None] if row else [] for row in (old, new)
        )
        readers.move(tx, reader, before, after)

    return Trigger(table, react)


def move_in_groups(
    tx: Transaction,
    groups: Groups[V],
    member: str,
    old: Mapping[str, V | None],
    new: Mapping[str, V | None],
    node: Node,
) -> None:
    """Replace a member's values, given by group, and invalidate `node` for each changed group."""
    for group in {**old, **new}:
        if old.get(group) != new.get(group):
            tx.set_untracked(groups.of(group), member, new.get(group))
            tx.invalidate(node, (group,))


def move_in_lists(
    tx: Transaction,
    index: Table[list[str]],
    member: str,
    old: Collection[str],
    new: Collection[str],
) -> None:
    """Move a member from the sorted lists under the old keys to those under the new keys."""
    for key in sorted(set(old) ^ set(new)):
        others = [name for name in tx.get(index, key) or () if name != member]
        tx.set(index, key, sorted([*others, member]) if key in new else others or None)
