"""Builds a universe as it was after some event, from the rows' histories and not from the log.

Each row of facts is its last copy before that event, with the statements in between applied. The
rules then run once over those facts. Work that grows with a company's own history is put off until
its result is read. So the cost depends on the size of the universe, not the length of its log.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextvars import Context
from functools import partial
from itertools import chain
from typing import Any

from msgspec import json
from msgspec.structs import replace

from messages.corrections import FactCleared
from worker.engine.graph import Graph, Node, Rule, RuleSet, Transaction, Trigger
from worker.engine.history import (
    RETRACTIONS,
    SEEN,
    STATEMENTS,
    Head,
    Recorder,
    Statement,
    heads,
    in_effect,
    statement_key,
)
from worker.engine.intake import identity
from worker.engine.policy import POLICY
from worker.engine.propagation import Propagation
from worker.engine.state import SourceError, State
from worker.engine.tables import Table, V
from worker.methodologies import on_demand
from worker.methodologies.graph import GRAPH
from worker.store.copies import COPIES, EVERY, HEADS_PREFIX, Copy
from worker.store.store import Store

_decode_head = json.Decoder(Head).decode


def state_about(store: Store, applied: int, subject: str) -> State:
    """Build the rows behind a subject's signals as they were after `applied` events.

    Workers may keep running. The sums of any other sector or portfolio are incomplete.
    """
    return _Builder(_Histories(store, applied)).build(subject)


class _Builder:
    """Loads the facts, and runs the rules over them."""

    def __init__(self, histories: "_Histories") -> None:
        self._histories = histories
        self._later = {one.name for one in (*on_demand.TABLES, RETRACTIONS)}
        self._skipped = [rule for rule in GRAPH.rules if rule.table.name in self._later]
        self._state = _LazyState(histories)
        self._tx = _Skipping(self._state, self._skipped)
        self._recorder = Recorder(GRAPH, self._tx)

    def build(self, subject: str) -> State:
        histories, state, at_once = self._histories, self._state, []
        # The policy comes first, since triggers read it.
        for name in sorted(histories.tables(), key=lambda name: (name != POLICY.short_name, name)):
            if not (counts := histories.counts(name)):
                continue
            [first] = histories.read([statement_key(name, 0, next(iter(counts)))])
            facts = self._recorder.update_for(first.event()).table
            if facts.name in self._later:
                state.defer(partial(self._load_one, facts, counts), facts.name, heads(facts).name)
            else:
                at_once.append((facts, counts))
        for facts, counts in at_once:
            self._load(facts, counts)
        self._tx.recompute()
        # List the parts while the skipped tables are empty, or a trigger would add them twice.
        parts = list(on_demand.summed_in(self._tx, subject))
        for rule in self._skipped:
            state.defer(partial(self._derive, rule), rule.table.name)
        for summed, key in parts:
            for trigger in GRAPH.triggers[summed.name]:
                trigger.react(self._tx, key, None, state.get(summed, key))
        return state

    def _load(self, facts: Table[Any], counts: Mapping[str, int]) -> None:
        name, tx, stored = facts.short_name, self._tx, {}
        for key, (copy, later) in sorted(self._histories.since_copies(name, counts).items()):
            stored[key], row = _fold(self._recorder, facts, copy, later)
            tx.set_untracked(heads(facts), key, stored[key])
            tx.write_facts(facts, key, row)
        for node in GRAPH.readers.get(heads(facts).name, ()):
            tx.invalidate(node, stored)
        for trigger in GRAPH.triggers.get(heads(facts).name, ()):
            self._state.defer_trigger(trigger, tx, stored)

    def _load_one(self, facts: Table[Any], counts: Mapping[str, int], key: str) -> None:
        if key in counts:
            self._load(facts, {key: counts[key]})

    def _derive(self, rule: Rule[Any], key: str) -> None:
        self._state.set(rule.table, key, rule.compute(self._tx, key))


def _fold(
    recorder: Recorder, facts: Table[Any], copy: Copy | None, later: list[Statement]
) -> tuple[Head, Any]:
    """Apply statements to a row's copy, or to an empty row. Return the head and the row."""
    head, row = (copy.head, facts.decode(bytes(copy.row))) if copy else (Head(), None)
    counting, cleared = in_effect(later)
    for said in counting:
        if not (head.cleared and head.cleared.beats(said.stamp)):
            row = recorder.update_for(said.event()).apply(row)
    retracted = head.retracted + sum(said.retracted for said in later)
    return Head(head.statements + len(later), retracted, cleared or head.cleared), row


class _Histories:
    """Reads the statements as they were after `applied` events, with that time's retractions.

    As a `Source`, it gives the statements and the dedupe marks. Every other table starts empty.
    """

    def __init__(self, store: Store, applied: int) -> None:
        self._store = store
        self._applied = applied
        # The keys of the retracted statements.
        self._retracted: set[str] = set()
        # By table and key: the arrival of the last retraction that changed the row's history.
        self._last_retraction: dict[tuple[str, str], int] = {}
        self._follow_retractions()

    def fetch(self, table: str, keys: Sequence[str]) -> Sequence[bytes | None]:
        if table == STATEMENTS.name:
            return list(map(json.encode, self.read(keys)))
        return self._store.fetch(table, keys) if table == SEEN.name else [None] * len(keys)

    def fetch_all(self, table: str) -> Mapping[str, bytes]:
        return {}

    def tables(self) -> set[str]:
        """The name of each table of facts, without its prefix."""
        return {name.removeprefix(HEADS_PREFIX) for name in self._store.key_names(HEADS_PREFIX)}

    def read(self, keys: Sequence[str]) -> list[Statement]:
        found = []
        for key, raw in zip(keys, self._store.fetch(STATEMENTS.name, keys), strict=True):
            if raw is None:
                raise SourceError(f"row {key!r} of {STATEMENTS.name} is missing: run `esg rebuild`")
            said, retracted = STATEMENTS.decode(raw), key in self._retracted
            found.append(
                said if said.retracted == retracted else replace(said, retracted=retracted)
            )
        return found

    def counts(self, name: str) -> dict[str, int]:
        """Count the statements that each row had at the time, by a binary search of all rows."""
        stored = self._store.fetch_all(HEADS_PREFIX + name)
        high = {key: _decode_head(raw).statements for key, raw in stored.items()}
        low = dict.fromkeys(high, 0)
        # The last statement is tried first, since most rows have not changed since.
        middle = {key: count - 1 for key, count in high.items()}
        while middle:
            probes = self.read([statement_key(name, number, key) for key, number in middle.items()])
            for (key, number), said in zip(middle.items(), probes, strict=True):
                if said.stamp.arrival < self._applied:
                    low[key] = number + 1
                else:
                    high[key] = number
            middle = {key: (low[key] + high[key]) // 2 for key in middle if low[key] < high[key]}
        return {key: count for key, count in low.items() if count}

    def since_copies(
        self, name: str, counts: Mapping[str, int]
    ) -> dict[str, tuple[Copy | None, list[Statement]]]:
        """For each row: its last usable copy, if it has one, and the statements after that."""
        numbers = {
            key: count // EVERY * EVERY - 1 for key, count in counts.items() if count >= EVERY
        }
        wanted = [statement_key(name, number, key) for key, number in numbers.items()]
        copies = {}
        for key, raw in zip(numbers, self._store.fetch(COPIES.name, wanted), strict=True):
            copy = COPIES.decode(raw) if raw else None
            if copy and self._last_retraction.get((name, key), -1) < copy.applied <= self._applied:
                copies[key] = copy
        later = self._ranges(name, counts, {k: copy.head.statements for k, copy in copies.items()})
        # A clearing removes earlier statements from a row, so that row needs its whole history.
        cleared = {
            key: counts[key]
            for key in copies
            if any(said.type == FactCleared.event_type for said in later[key])
        }
        later |= self._ranges(name, cleared, {})
        return {key: (None if key in cleared else copies.get(key), later[key]) for key in counts}

    def _ranges(
        self, name: str, ends: Mapping[str, int], starts: Mapping[str, int]
    ) -> dict[str, list[Statement]]:
        numbers = {key: range(starts.get(key, 0), end) for key, end in ends.items()}
        read = iter(self.read([statement_key(name, n, key) for key in ends for n in numbers[key]]))
        return {key: [next(read) for _ in numbers[key]] for key in ends}

    def _follow_retractions(self) -> None:
        """Find which statements were retracted. A retraction that is retracted does not count."""
        by_target = self._ranges(RETRACTIONS.short_name, self.counts(RETRACTIONS.short_name), {})
        arrivals = sorted(
            (said.stamp.arrival, identity(said.stamp.source, said.stamp.id), target)
            for target, retractions in by_target.items()
            for said in retractions
        )
        # By event: its target if it is a retraction, the retractions that count against it, and
        # the arrival of the last retraction that took the event back or let it count again.
        targets: dict[str, str] = {}
        retracted_by: dict[str, set[str]] = {}
        changed: dict[str, int] = {}
        for arrival, retraction, target in arrivals:
            targets[retraction], own = target, retraction
            while own in targets:
                against = retracted_by.setdefault(targets[own], set())
                was = bool(against)
                (against.discard if retracted_by.get(own) else against.add)(own)
                if bool(against) == was:
                    break
                own = targets[own]
                changed[own] = arrival
        for target, raw in zip(changed, self._store.fetch(SEEN.name, list(changed)), strict=True):
            if raw and (statement := SEEN.decode(raw).statement):
                name, _, key = statement.split(" ", 2)
                earlier = self._last_retraction.get((name, key), 0)
                self._last_retraction[name, key] = max(changed[target], earlier)
                if retracted_by[target]:
                    self._retracted.add(statement)


class _Skipping(Propagation):
    """Carries changes through the graph's triggers, and through only some of its rules."""

    def __init__(self, state: State, skipped: Collection[Node]) -> None:
        rules = [rule for rule in GRAPH.rules if rule not in skipped]
        triggers = list(chain.from_iterable(GRAPH.triggers.values()))
        self._running = set(rules)
        super().__init__(Graph([RuleSet(rules=rules, triggers=triggers)]), state, set())

    def invalidate(self, node: Node, keys: Iterable[str]) -> None:
        if node in self._running:
            super().invalidate(node, keys)


class _LazyState(State):
    """A state that computes some rows only when they are first read."""

    def __init__(self, source: _Histories) -> None:
        super().__init__(source)
        # By table: the function that writes a row, and the keys for which it has been called.
        self._deferred: dict[str, tuple[Callable[[str], None], set[str]]] = {}
        self._written: list[tuple[str, str]] | None = None

    def defer(self, write: Callable[[str], None], *tables: str) -> None:
        """Call `write` with a key when a row of these tables is first read under that key."""
        self._deferred.update(dict.fromkeys(tables, (write, set())))

    def defer_trigger(
        self, trigger: Trigger[Head], tx: Transaction, stored: Mapping[str, Head]
    ) -> None:
        """Delay a trigger on a history, if it writes only one row, under the history's key."""

        def react(key: str) -> None:
            if key in stored:
                trigger.react(tx, key, stored[key], stored[key])

        first, *others = stored
        written = self._written = []
        react(first)
        self._written = None
        tables = {table for table, _ in written} - self._deferred.keys()
        if others and tables and [key for _, key in written] == [first]:
            self.defer(react, *tables)
        else:
            for key in others:
                react(key)

    def set(self, table: Table[V], key: str, value: V | None) -> None:
        if self._written is not None:
            self._written.append((table.name, key))
        super().set(table, key, value)

    def get(self, table: Table[V], key: str) -> V | None:
        if table.name in self._deferred:
            write, done = self._deferred[table.name]
            if key not in done:
                done.add(key)
                # Use a new context, so these steps are not recorded in the reader's explanation.
                Context().run(write, key)
        return super().get(table, key)
