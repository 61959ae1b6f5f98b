"""Keeps indexes of which keys read which, so that a change reaches its readers and no others."""

from collections.abc import Callable, Collection, Iterable, Mapping, Set
from typing import Any

from worker.engine.graph import Link, Node, RuleSet, Transaction, View
from worker.engine.tables import Groups, Table, V


class Readers:
    """An index that lists, for each key, the other keys that depend on it."""

    def __init__(self, name: str) -> None:
        self._groups = Groups(name, bool)

    def of(self, view: View, key: str) -> Set[str]:
        return view.all(self._groups.of(key)).keys()

    def move(
        self, tx: Transaction, reader: str, old: Collection[str], new: Collection[str]
    ) -> None:
        """List a reader under the new keys instead of the old ones."""
        for key in sorted(set(old) ^ set(new)):
            tx.set_untracked(self._groups.of(key), reader, key in new or None)

    def link(self, table: Table[Any]) -> Link:
        """Make a table an input: a change to a row invalidates the readers of the row's key."""
        return Link(table, self.of)


def if_covered(covered: Table[Any], *inputs: Table[Any]) -> list[Link]:
    """Make tables inputs only for keys that have a row in `covered`. Other keys cost nothing."""
    return [
        Link(rows, lambda view, key: [key] if view.get(covered, key) else []) for rows in inputs
    ]


def index_by(
    rules: RuleSet, name: str, table: Table[V], keys_of: Callable[[V], Iterable[str | None]]
) -> Readers:
    """Make an index that lists each row of a table under the keys that the row names."""
    readers = Readers(name)

    @rules.trigger(table)
    def relist(tx: Transaction, reader: str, old: V | None, new: V | None) -> None:
        before, after = (
            [key for key in keys_of(row) if key is not None] if row else [] for row in (old, new)
        )
        readers.move(tx, reader, before, after)

    return readers


def move_in_groups(
    tx: Transaction,
    groups: Groups[V],
    member: str,
    old: Mapping[str, V | None],
    new: Mapping[str, V | None],
    node: Node,
) -> None:
    """Replace a member's values, given by group, and invalidate `node` for each changed group."""
    for group in differing(old, new):
        tx.set_untracked(groups.of(group), member, new.get(group))
        tx.invalidate(node, (group,))


def move_in_maps(
    tx: Transaction,
    index: Table[dict[str, V]],
    member: str,
    old: Mapping[str, V],
    new: Mapping[str, V],
) -> None:
    """Replace a member's values in an index. Each row of the index maps members to values."""
    changed = differing(old, new)
    stored = tx.rows(index, changed)
    for key in changed:
        row = dict(stored.get(key, ()))
        if key in new:
            row[member] = new[key]
        else:
            del row[member]
        tx.set(index, key, row or None)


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


def differing(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    """The keys whose values differ."""
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]
