"""Keeps a copy of a row of facts after every few statements, for `esg explain --as-of`.

A row's past is then its last copy with a few statements applied, however long its history is.
"""

from msgspec import Raw, Struct, json

from worker.engine.batch import APPLIED
from worker.engine.history import STATEMENTS, Head, Statement
from worker.engine.state import Writes
from worker.engine.tables import ONLY, STATE_PREFIX, table

EVERY = 8
# A row larger than this, and than two of its statements, grows with each statement. It is not
# copied, as its copies would take quadratic space.
_MOST_BYTES = 2000

HEADS_PREFIX = f"{STATE_PREFIX}history:"


class Copy(Struct, frozen=True, array_like=True):
    """A row as a commit left it."""

    # The number of events that had been applied by then.
    applied: int
    head: Head
    row: Raw


# Each copy is stored under the key of the statement that made it due.
COPIES = table("copies", Copy, cached=False)

_decode_statement = json.Decoder(Statement).decode


def with_copies(writes: Writes, applied: int) -> Writes:
    """Add the copies that are due to a batch's writes. `applied` counts its applied events."""
    due: dict[tuple[str, str], tuple[str, bytes]] = {}
    for statement, raw in writes.get(STATEMENTS.name, {}).items() if applied else ():
        name, number, key = statement.split(" ", 2)
        if raw and int(number) % EVERY == EVERY - 1:
            due[name, key] = statement, raw
    copies: dict[str, bytes | None] = {}
    for (name, key), (statement, raw) in due.items():
        total = int(writes[APPLIED.name][ONLY] or 0)
        row = writes.get(STATE_PREFIX + name, {}).get(key)
        is_new = _decode_statement(raw).stamp.arrival >= total - applied
        head = writes[HEADS_PREFIX + name][key]
        if is_new and head and row and len(row) <= max(_MOST_BYTES, 2 * len(raw)):
            copies[statement] = b"[%d,%b,%b]" % (total, head, row)
    return writes | {COPIES.name: copies} if copies else writes
