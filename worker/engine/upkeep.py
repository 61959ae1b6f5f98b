"""Keeps an index in step with the table that it is built from."""

from collections.abc import Callable, Collection, Iterable, Mapping

from worker.engine.graph import Node, Transaction, Trigger
from worker.engine.indexes import Readers
from worker.engine.tables import Groups, Table, V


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
