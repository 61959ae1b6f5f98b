"""Finds retracted and cleared statements, which the rows of facts no longer show."""

from collections.abc import Iterable, Iterator

from msgspec import json

from messages.corrections import FactCleared
from worker.engine.history import RETRACTIONS, STATEMENTS, Head, Statement, statement_key
from worker.engine.intake import identity
from worker.engine.state import State
from worker.engine.tables import STATE_PREFIX, table
from worker.methodologies.explaining.nodes import TreeNode, at_most
from worker.methodologies.explaining.values import origin
from worker.store.copies import HEADS_PREFIX
from worker.store.store import Store


def rows_about(store: Store, subject: str) -> set[tuple[str, str]]:
    """The table and key of each row of facts that the subject may have had."""
    found = store.keys_about(store.key_names(HEADS_PREFIX), subject)
    return {(name.removeprefix(HEADS_PREFIX), key) for name, key in found}


def taken_back(state: State, rows: Iterable[tuple[str, str]], most: int | None) -> list[TreeNode]:
    """Return a note that lists these rows' retracted statements and clearings, newest first."""
    found = sorted(_statements(state, rows), key=lambda said: -said.stamp.arrival)
    nodes = at_most([_node(state, said) for said in found], most)
    return (
        [TreeNode("note", "Taken back or cleared", "taken-back", children=nodes)] if nodes else []
    )


def _statements(state: State, rows: Iterable[tuple[str, str]]) -> Iterator[Statement]:
    for name, key in rows:
        heads = table(HEADS_PREFIX.removeprefix(STATE_PREFIX) + name, Head)
        if (head := state.get(heads, key)) and (head.retracted or head.cleared):
            keys = [statement_key(name, number, key) for number in range(head.statements)]
            for said in state.rows(STATEMENTS, keys).values():
                if said.retracted or said.type == FactCleared.event_type:
                    yield said


def _node(state: State, said: Statement) -> TreeNode:
    data, event = json.decode(said.data), origin(said.stamp)
    if not said.retracted:
        return TreeNode("fact", "Cleared", "cleared", said.subject, data["type"], event=event)
    title = f"Retracted {said.type.removeprefix('esg.')}"
    node = TreeNode("fact", title, "retracted", said.subject, data, event=event)
    for one in (state.get(RETRACTIONS, identity(event.source, event.id)) or {}).values():
        reason = one.value or "no reason was given"
        node.children.append(
            TreeNode("fact", "Reason", "retraction", None, reason, event=origin(one.stamp))
        )
    return node
