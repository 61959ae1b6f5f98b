"""Gives each event from a table an id that changes exactly when its content changes.

A fact is one type of event about one subject. An id made from the content alone would make a return
to an earlier value look like a repeat. So the id also holds the fact's generation, which goes up
when a file says something else about the fact than the last file did.
"""

from binascii import hexlify
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from hashlib import blake2b
from typing import Any

from msgspec import Struct, json

from messages import gpf
from worker.feeds.delivery.renewal import renewed
from worker.feeds.rows import Completion, Draft, Row
from worker.feeds.scratch import LargeMap, Spool, batched
from worker.store.file_state import LAST_SENT, FileState
from worker.store.store import Store

# A file may state each fact of these types once. Cases are exempt: their rows are their history.
_STATED_ONCE = {model.event_type for model in gpf.EVENTS} - {"esg.controversy.alert"}
_CHUNK = 2000

_canonical = json.Encoder(order="sorted").encode
_encode = json.Encoder().encode
_new_hash = blake2b(digest_size=10).copy


def _digest(content: bytes) -> bytes:
    state = _new_hash()
    state.update(content)
    return hexlify(state.digest())


class _Content(Struct, omit_defaults=True, gc=False):
    """The attributes of an event from which its id is made."""

    type: str
    data: dict[str, Any]
    subject: str | None = None
    time: datetime | None = None
    esgpriority: int | None = None


class _Staged(Struct, array_like=True, gc=False):
    """An event that awaits its id."""

    # A digest that names the event's fact, and a digest of the event's content.
    fact: bytes
    digest: bytes
    content: bytes
    file: str
    source: str
    row: int
    completion: Completion | None
    # How many times the file has changed the fact, this event included.
    occurrence: int = 1
    repeats_earlier_row: bool = False


class _LastRow(Struct, frozen=True, gc=False):
    """The last row in which the file has stated one fact."""

    digest: bytes
    row: int
    # A hash of the event's sheet, time and field names.
    scope: int
    occurrence: int = 1


def content_of(draft: Draft) -> bytes:
    """Encode an event's content in a fixed form, so that equal events give equal bytes."""
    return _canonical(_Content(draft.type, draft.data, draft.subject, draft.time, draft.priority))


class StagedEvents:
    """The events of one file, held on disk until all of it has been read."""

    def __init__(self) -> None:
        self.events = Spool(_Staged)
        # The event types that the file's layouts name.
        self.types: set[str] = set()
        # Rows that were refused after they were added, by sheet and number.
        self.withdrawn: set[tuple[str, int]] = set()
        # By fact: a digest of the file's statements about it, if there are several that differ.
        self.histories: LargeMap[bytes, bytes] = LargeMap()
        self._seen: LargeMap[bytes, _LastRow] = LargeMap()

    def add(self, file: str, source: str, drafts: list[tuple[int, Draft]]) -> dict[int, int]:
        """Stage events with their rows. By index, return the earlier row that each contradicts."""
        seen: dict[bytes, _LastRow] = {}
        events: list[_Staged] = []
        clashes, prefix, seen_before = {}, source.encode(), self._seen.get
        for row, draft in drafts:
            data, content = draft.data, content_of(draft)
            # The fields that tell apart one subject's facts of one type. A field missing here
            # does no harm: values are then only sent again.
            names = [
                draft.type,
                draft.subject,
                data.get("vendor"),
                data.get("case_id"),
                data.get("rule"),
            ]
            if draft.priority or "case_id" in data:
                names.append(draft.priority or draft.time)
            fact, digest = _digest(_encode(names)), _digest(prefix + content)
            event = _Staged(fact, digest, content, file, source, row, draft.completion)
            scope = hash((file, draft.time, *data))
            if not (last := seen.get(fact) or seen_before(fact)):
                seen[fact] = _LastRow(digest, row, scope)
            elif digest == last.digest:
                event.occurrence, event.repeats_earlier_row = last.occurrence, True
            else:
                event.occurrence = last.occurrence + 1
                seen[fact] = _LastRow(digest, row, scope, event.occurrence)
                history = (self.histories.get(fact) or last.digest) + digest
                # A case keeps each step's digest, so a list that has only grown repeats no alert.
                self.histories[fact] = history if "case_id" in data else _digest(history)
                if scope == last.scope and row != last.row and draft.type in _STATED_ONCE:
                    clashes[len(events)] = last.row
            events.append(event)
        self._seen.update(seen)
        self.events.extend(events)
        return clashes


class EventIds:
    """Gives staged events their ids, by comparing each fact with what the last file stated."""

    def __init__(self, store: Store | None, *, dry_run: bool) -> None:
        # Each value is a version, written as "generation:history".
        self._stored = FileState(store, LAST_SENT, dry_run=dry_run)
        # The versions of a dry run's earlier chunks.
        self._unsaved: LargeMap[bytes, bytes] = LargeMap()
        self._store = store
        # An id made without a store must never equal one that a universe has seen.
        self._prefix = b"" if store else b"local-"

    def rows(self, staged: StagedEvents) -> Iterator[tuple[list[Row], int]]:
        """Yield finished events, and how many of them say what the last file said.

        Versions are saved first, so a retry gives the same ids.
        """
        restated: LargeMap[bytes, bool] = LargeMap()
        kept = iter(staged.events)
        if staged.withdrawn:
            kept = (item for item in kept if (item.file, item.row) not in staged.withdrawn)
        for chunk in batched(kept, _CHUNK):
            changed: dict[Any, bytes] = {}
            rows: list[Row] = []
            unchanged = []
            facts: list[Any] = [item.fact for item in chunk]
            for item, fact, version in zip(chunk, facts, self._stored.get(facts), strict=True):
                version = changed.get(fact) or self._unsaved.get(fact) or version or b"0:-"
                generation, _, sent = version.partition(b":")
                history = staged.histories.get(fact) or item.digest
                if history != sent:
                    if not history.startswith(sent):
                        generation = b"%d" % (int(generation) + 1)
                    changed[fact] = generation + b":" + history
                    if history != item.digest:
                        restated[fact] = True
                elif not (item.repeats_earlier_row or restated.get(fact)):
                    unchanged.append(len(rows))
                event = _event_format(self._prefix, item.source, item.file) % (
                    item.digest,
                    generation,
                    item.occurrence,
                    item.row,
                    item.content[1:],
                )
                rows.append(Row(item.file, item.row, event))
            self._stored.put(changed)
            if not self._stored.is_writable:
                self._unsaved.update(changed)
            current = renewed(self._store, rows, matched=True)
            repeats = sum(current[index] is rows[index] for index in unchanged)
            pairs = zip(current, chunk, strict=True)
            yield [_completed(r, s.completion) if s.completion else r for r, s in pairs], repeats


def _completed(row: Row, completion: Completion) -> Row:
    """Give an event the stored values that it keeps, now that it has its id."""
    event = json.decode(row.event)
    content = completion.earlier.get((event["source"], event["id"]), completion.content)
    return Row(row.file, row.number, json.encode(event | json.decode(content)))


@lru_cache(maxsize=16)
def _event_format(prefix: bytes, source: str, file: str) -> bytes:
    """The format of one sheet's events. `file` and `row` are CloudEvents extensions."""
    origin = _encode({"source": source, "file": file.rpartition("/")[2]})[1:-1].replace(b"%", b"%%")
    return b'{"specversion":"1.0","id":"' + prefix + b'%b-%b-%d",' + origin + b',"row":%d,%b'
