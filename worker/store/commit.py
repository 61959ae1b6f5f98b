"""Writes facts, results, signals, dead letters, dedupe marks and the cursor in one atomic step."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, groupby
from operator import attrgetter
from typing import Any, cast

from msgspec import json

from messages.errors import EsgError
from messages.streams import FIELD
from worker.engine.batch import APPLIED, Outcome
from worker.engine.history import SEEN, STATEMENTS
from worker.engine.publishing import Emitted, latest
from worker.engine.state import State, Writes
from worker.engine.tables import ONLY, STATE_PREFIX
from worker.store.arrivals import BOUNDED, CAUGHT_UP, WRONG_IDS, LogReading, wrong_ids
from worker.store.copies import COPIES, with_copies
from worker.store.store import Position, Store
from worker.store.versions import FORMAT, RULES

# A process more commits behind than this empties its cache, which costs less than catching up.
_KEPT_CHANGES = 64
_MOST_LISTED_KEYS = 5000
# Lua's stack holds about 8,000 values.
_PAIRS_IN_A_WRITE = 2000

# These tables grow with the record, so commits do not list their rows. No process caches them.
UNLISTED = (SEEN.name, STATEMENTS.name, COPIES.name)

# The keys that a commit changed, by table. None means too many to list.
Changed = dict[str, list[str] | None]


class Overtaken(EsgError):
    """Raised if the universe has changed since the commit's parent. Nothing was written."""


class Commit:
    """Collects writes for commit.lua."""

    def __init__(self, store: Store, parent: Position, cursor: str) -> None:
        self._store = store
        self._parent = parent
        self.position = Position(secrets.token_hex(8), parent.commits + 1, cursor)
        self._keys = [store.key("meta"), store.streams.events, store.key("custody")]
        self._args: list[Any] = [parent.head, parent.cursor, self.position.head, cursor]
        self._args += (FORMAT, RULES)
        self._changed: Changed = {}
        self._counts: Counter[str] = Counter(commits=1)

    @classmethod
    def of_batch(
        cls, store: Store, parent: Position, reading: LogReading, outcome: Outcome, state: State
    ) -> "Commit":
        """The commit of a batch that the engine has processed over `state`."""
        batch, bounds = reading.entries, reading.bounds
        commit = cls(store, parent, batch[-1].position)
        commit.write(with_copies(state.writes(STATE_PREFIX), len(outcome.applied)))
        commit.emit(outcome.signals)
        for letter in outcome.dead:
            entry = letter.entry
            fields: list[Any] = [FIELD, entry.raw, "reason", letter.reason, "entry", entry.position]
            if entry.first_arrived or bounds:
                fields += ["first_arrived_ms", (entry.first_arrived or entry.arrived) // 1000]
            commit._add("append", [store.streams.dead], fields)
        counts = {
            "entries": len(batch),
            "applied": len(outcome.applied),
            "duplicates": len(outcome.duplicates),
            "dead": len(outcome.dead),
        }
        commit._counts.update(counts)
        if reading.caught_up:
            commit.set_fields("meta", {CAUGHT_UP: b"%d" % reading.caught_up})
        if bounds:
            commit.set_fields("meta", {BOUNDED: b"%d" % (batch[-1].arrived // 1000)})
            commit._counts[WRONG_IDS] = wrong_ids(batch)
        commit.record(
            {
                **counts,
                "applied_in_all": state.get(APPLIED, ONLY) or 0,
                "signals": len(outcome.signals),
                "recomputed": outcome.counts(),
                # A replay has to skip these entries, as another release might accept them.
                "failed": [letter.entry.position for letter in outcome.dead],
                **({"bounds": bounds} if bounds else {}),
            }
        )
        return commit

    def write(self, writes: Writes) -> None:
        """Set and delete table rows."""
        for table, rows in writes.items():
            self.set_fields(table, rows)
            if table not in UNLISTED:
                self._changed[table] = list(rows) if len(rows) <= _MOST_LISTED_KEYS else None

    def set_fields(self, name: str, fields: Mapping[str, bytes | None]) -> None:
        """Set and delete the fields of a hash, without telling other processes' caches."""
        key = self._store.key(name)
        if deleted := [field for field, value in fields.items() if value is None]:
            self._add("delete", [key], deleted)
            fields = {field: value for field, value in fields.items() if value is not None}
        self._add_pairs("set", [key], list(fields), cast(list[bytes], list(fields.values())))

    def emit(self, signals: Sequence[Emitted]) -> None:
        """Append signals to their queues, and keep each as its subject's latest."""
        streams, by_stream = self._store.streams, dict[str, list[Emitted]]()
        for stream, run in groupby(signals, attrgetter("stream")):
            by_stream.setdefault(stream, []).extend(run)
        for stream, emitted in by_stream.items():
            subjects, bodies = [one.subject for one in emitted], [one.body for one in emitted]
            keys = [streams.signals(stream), streams.latest(stream)]
            self._add_pairs("signals", keys, subjects, bodies)
            listed = subjects if len(subjects) <= _MOST_LISTED_KEYS else None
            self._changed[latest(stream).name] = listed
            self._counts[f"signals:{stream}"] += len(subjects)

    def resend(self, signals: Iterable[tuple[str, bytes]]) -> None:
        """Append signals, each given as its stream and body, that have gone out before."""
        for stream, body in signals:
            self._add("append", [self._store.streams.signals(stream)], [FIELD, body])
            self._counts[f"signals:{stream}"] += 1

    def record(self, details: Mapping[str, Any]) -> None:
        """Add this commit to the list that tells a replay where each batch ended."""
        entry = {
            "number": self.position.commits,
            "cursor": self.position.cursor,
            "rules": RULES,
            **details,
        }
        self._add("append", [self._store.key("commits")], ["commit", json.encode(entry)])

    def _add(self, kind: str, keys: Sequence[str], values: Sequence[Any]) -> None:
        """Add one write, of a kind that commit.lua knows."""
        self._keys += keys
        self._args += (kind, len(values))
        self._args += values

    def _add_pairs(
        self, kind: str, keys: Sequence[str], fields: list[str], values: list[bytes]
    ) -> None:
        """Add a hash's fields and values as two arguments. Each argument is costly to send."""
        for start in range(0, len(fields), _PAIRS_IN_A_WRITE):
            part = slice(start, start + _PAIRS_IN_A_WRITE)
            index = json.encode((fields[part], list(map(len, values[part]))))
            self._add(kind, keys, (index, b"".join(values[part])))

    def send(self) -> Position:
        """Commit, and return the new position. Raises Overtaken if another commit came first."""
        return self.start()()

    def start(self) -> Callable[[], Position]:
        """Send the commit without waiting. Return a function that waits and acts as `send` does."""
        store = self._store
        changes = json.encode((self._parent.head, self.position.head, self._changed))
        keys = [*self._keys, store.key("meta"), store.key("changes")]
        counts = list(chain.from_iterable(self._counts.items()))
        args = [*self._args, "count", len(counts), *counts]
        args += ["ring", 3, _KEPT_CHANGES, "changes", changes]
        reply = store.start("commit", keys, args)

        def finish() -> Position:
            if not reply():
                raise Overtaken(f"universe {store.universe} changed while this was being computed")
            return self.position

        return finish


def changes_since(store: Store, known: Position, current: Position) -> list[Changed] | None:
    """The rows that each commit after `known` changed, or None if some are no longer listed."""
    if known.head == current.head:
        return []
    behind = current.commits - known.commits
    if not (known.head and 0 < behind <= _KEPT_CHANGES):
        return None
    head, changes = current.head, []
    for _, fields in store.newest(store.key("changes"), behind):
        parent, own, changed = json.decode(fields[b"changes"])
        if own != head:
            return None
        head = parent
        changes.append(changed)
    return changes if head == known.head else None
