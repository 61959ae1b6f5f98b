"""Gives each event from a table an id that changes exactly when its content changes.

A fact is one type of event about one subject. An id made from the content alone would make a return
to an earlier value look like a repeat. So the id also holds the fact's generation, which goes up
when a file says something else about the fact than the last file did.
"""

from collections.abc import Iterator
from datetime import datetime
from hashlib import blake2b
from typing import Any

from msgspec import Struct, json

from messages import gpf
from worker.feeds.delivery.renewal import renewed
from worker.feeds.rows import Draft, Row
from worker.feeds.scratch import LargeMap, Spool, batched
from worker.store.file_state import LAST_SENT, FileState
from worker.store.store import Store

# The fields that tell apart one subject's facts of one type. A field missing here does no harm:
# values are then only sent again.
_FACT_FIELDS = ("vendor", "case_id", "rule")
# A file may state each fact of these types once. A case differs: its rows are its history.
_STATED_ONCE = {model.event_type for model in gpf.EVENTS} - {"esg.controversy.alert"}

_canonical = json.Encoder(order="sorted").encode
_encode = json.Encoder().encode


def _digest(content: bytes) -> str:
    return blake2b(content, digest_size=10).hexdigest()


class _Content(Struct, omit_defaults=True, gc=False):
    type: str
    data: dict[str, Any]
    subject: str | None = None
    time: datetime | None = None
    esgpriority: int | None = None


class _Envelope(Struct, gc=False):
    specversion: str
    id: str
    source: str
    # These are CloudEvents extensions, so that the log names the row behind each fact.
    file: str
    row: int


class _Staged(Struct, array_like=True, gc=False):
    fact: str
    occurrence: int
    digest: str
    file: str
    row: int
    source: str
    content: bytes
    repeats_earlier_row: bool


class _Seen(Struct, frozen=True, gc=False):
    """What the file has said about one fact so far."""

    occurrences: int = 0
    # A digest of all those events. The fields after it describe the last event.
    history: str = ""
    digest: str = ""
    row: int = 0
    # A hash of the event's sheet, time and field names.
    scope: int = 0


_NOTHING = _Seen()


class StagedEvents:
    """The events of one file, held on disk until all of it has been read."""

    def __init__(self) -> None:
        self.events = Spool(_Staged)
        # Rows that were refused after they were added, by sheet and number.
        self.withdrawn: set[tuple[str, int]] = set()
        self._facts: LargeMap[_Seen] = LargeMap()

    def add(self, file: str, row: int, source: str, draft: Draft) -> int | None:
        """Add an event. Return the earlier row that it contradicts, if there is one."""
        data = draft.data
        content = _canonical(_Content(draft.type, data, draft.subject, draft.time, draft.priority))
        digest = _digest(source.encode() + content)
        names = [draft.type, draft.subject, *map(data.get, _FACT_FIELDS)]
        is_case = "case_id" in data
        if is_case or draft.priority:
            names.append(draft.priority or draft.time)
        fact = _digest(_encode(names))
        seen = last = self._facts.get(fact) or _NOTHING
        scope, repeats = hash((file, draft.time, *data)), digest == last.digest
        if not repeats:
            history = last.history + digest
            # A case keeps the digest of each step, so a list that has only grown repeats no alert.
            if last.history and not is_case:
                history = _digest(history.encode())
            seen = self._facts[fact] = _Seen(last.occurrences + 1, history, digest, row, scope)
        self.events.append(
            _Staged(fact, seen.occurrences, digest, file, row, source, content, repeats)
        )
        clashes = not repeats and scope == last.scope and draft.type in _STATED_ONCE
        return last.row if clashes else None

    def history(self, fact: str) -> str:
        """A digest of all that the file says about a fact."""
        return (self._facts.get(fact) or _NOTHING).history


class EventIds:
    """Gives staged events their ids, by comparing each fact with what files last said."""

    def __init__(self, store: Store | None, *, dry_run: bool) -> None:
        # Each value is a version, written as "generation:history".
        self._stored = FileState(store, LAST_SENT, dry_run=dry_run)
        self._unsaved: LargeMap[str] = LargeMap()
        self._store = store
        # An id made without a store must never equal one that a universe has seen.
        self._prefix = "" if store else "local-"
        self.unchanged = 0

    def rows(self, staged: StagedEvents) -> Iterator[list[Row]]:
        """Yield finished events. Versions are saved first, so a retry gives the same ids."""
        restated: LargeMap[bool] = LargeMap()
        kept = iter(staged.events)
        if staged.withdrawn:
            kept = (item for item in kept if (item.file, item.row) not in staged.withdrawn)
        for chunk in batched(kept, 2000):
            changed: dict[str, str] = {}
            rows: list[Row] = []
            unchanged = []
            for item, stored in zip(chunk, self._stored.get([i.fact for i in chunk]), strict=True):
                version = changed.get(item.fact) or self._unsaved.get(item.fact)
                generation, _, sent = (version or (stored or b"0:-").decode()).partition(":")
                history = staged.history(item.fact)
                if history != sent:
                    generation = str(int(generation) + (not history.startswith(sent)))
                    changed[item.fact] = f"{generation}:{history}"
                    if history != item.digest:
                        restated[item.fact] = True
                elif not (item.repeats_earlier_row or restated.get(item.fact)):
                    unchanged.append(len(rows))
                rows.append(self._row(item, generation))
            self._stored.put(changed)
            if not self._stored.is_writable:
                for fact, version in changed.items():
                    self._unsaved[fact] = version
            current = renewed(self._store, rows, matched=True)
            self.unchanged += sum(current[index] is rows[index] for index in unchanged)
            yield current

    def _row(self, item: _Staged, generation: str) -> Row:
        event_id = f"{self._prefix}{item.digest}-{generation}-{item.occurrence}"
        envelope = _Envelope("1.0", event_id, item.source, item.file.rpartition("/")[2], item.row)
        return Row(item.file, item.row, b"%s,%s" % (_encode(envelope)[:-1], item.content[1:]))
