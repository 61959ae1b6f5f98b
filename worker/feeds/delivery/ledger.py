"""Gives each event from a table an id that is new exactly when its content is news.

An id from the content alone would make a return to an earlier value look like a repeat. So each
fact also has a generation, which goes up when a file says something else of it than the last did.
"""

import tempfile
from collections.abc import Iterator
from datetime import datetime
from hashlib import blake2b
from typing import Any

from msgspec import Struct, json, msgpack

from messages import gpf
from worker.feeds.rows import Draft, Row, is_fallback
from worker.feeds.spill import Spill
from worker.store.store import Store

_CHUNK = 2000
# What tells one subject's facts of one type apart. Too few is safe: values are only stated again.
_FACT_FIELDS = ("vendor", "case_id", "rule")

# Types whose facts those fields do tell apart, and whose rows are not a history as cases are.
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


class _Envelope(Struct, gc=False):
    specversion: str
    id: str
    source: str
    # Extensions, so that the log names the row behind each fact.
    file: str
    row: int


class _Pending(Struct, array_like=True, gc=False):
    fact: str
    occurrence: int
    digest: str
    file: str
    row: int
    source: str
    content: bytes
    # The file has said just this already.
    repeat: bool


class Statements:
    """The events of one file, held on disk until all of it has been read."""

    def __init__(self) -> None:
        self.count = 0
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._chunk: list[_Pending] = []
        # Rows that turned out to be unsafe after they were added, by sheet and number.
        self.withdrawn: set[tuple[str, int]] = set()
        # By fact: how often the file states it, the sum of all it says, and the last statement's
        # digest, row, and time and fields.
        self._facts: Spill[tuple[int, str, str, int, int]] = Spill()

    def add(self, file: str, row: int, source: str, draft: Draft) -> int | None:
        """Return the row before, if that said something else of the same thing at the same time."""
        data = draft.data
        content = _canonical(_Content(draft.type, data, draft.subject, draft.time))
        digest = _digest(source.encode() + content)
        names = [draft.type, draft.subject, *map(data.get, _FACT_FIELDS)]
        is_case = "case_id" in data
        if is_case or is_fallback(draft.time):
            names.append(draft.time)
        fact = _digest(_encode(names))
        count, story, last, last_row, last_scope = self._facts.get(fact) or (0, "", "", 0, 0)
        scope = hash((file, draft.time, *data))
        if digest != last:
            # A case keeps each step, so that a list that has only grown repeats no alert.
            story = story + digest if is_case or not story else _digest((story + digest).encode())
            count += 1
            self._facts[fact] = count, story, digest, row, scope
        self._chunk.append(
            _Pending(fact, count, digest, file, row, source, content, digest == last)
        )
        self.count += 1
        if len(self._chunk) == _CHUNK:
            self._flush()
        clashes = digest != last and scope == last_scope and draft.type in _STATED_ONCE
        return last_row if clashes else None

    def story(self, fact: str) -> str:
        return (self._facts.get(fact) or (0, ""))[1]

    def chunks(self) -> Iterator[list[_Pending]]:
        self._flush()
        self._spool.seek(0)
        while size := int.from_bytes(self._spool.read(8)):
            items = msgpack.decode(self._spool.read(size), type=list[_Pending])
            yield [item for item in items if (item.file, item.row) not in self.withdrawn]

    def close(self) -> None:
        self._spool.close()

    def _flush(self) -> None:
        if self._chunk:
            raw = msgpack.encode(self._chunk)
            self._spool.write(len(raw).to_bytes(8) + raw)
            self._chunk = []


class Ledger:
    """What files last said of each fact. Only `commit` lets it write to the store."""

    def __init__(self, store: Store | None, *, commit: bool) -> None:
        self._store, self._writer = store, store if commit else None
        self._local: Spill[str] = Spill()
        # Ids made with no ledger to consult must never pass for ones that a universe has seen.
        self._prefix = "" if store else "local-"
        self.unchanged = 0

    def rows(self, statements: Statements) -> Iterator[list[Row]]:
        """A mark is written before its events are sent. After a crash, the same ids come again."""
        renewed: Spill[bool] = Spill()
        for chunk in statements.chunks():
            marks = self._read([item.fact for item in chunk])
            changed: dict[str, str] = {}
            rows = []
            for item, mark in zip(chunk, marks, strict=True):
                generation, _, told = (changed.get(item.fact) or mark or "0:-").partition(":")
                story = statements.story(item.fact)
                if story != told:
                    generation = str(int(generation) + (not story.startswith(told)))
                    changed[item.fact] = f"{generation}:{story}"
                    if story != item.digest:
                        renewed[item.fact] = True
                elif not (item.repeat or renewed.get(item.fact)):
                    self.unchanged += 1
                rows.append(self._row(item, generation))
            self._write(changed)
            yield rows

    def _row(self, item: _Pending, generation: str) -> Row:
        event_id = f"{self._prefix}{item.digest}-{generation}-{item.occurrence}"
        envelope = _Envelope("1.0", event_id, item.source, item.file.rpartition("/")[2], item.row)
        return Row(item.file, item.row, b"%s,%s" % (_encode(envelope)[:-1], item.content[1:]))

    def _read(self, facts: list[str]) -> list[str | None]:
        stored = self._store.fetch("files", facts) if self._store else [None] * len(facts)
        if self._writer:
            return [mark.decode() if mark else None for mark in stored]
        return [
            self._local.get(fact) or (mark.decode() if mark else None)
            for fact, mark in zip(facts, stored, strict=True)
        ]

    def _write(self, marks: dict[str, str]) -> None:
        if not self._writer:
            for fact, mark in marks.items():
                self._local[fact] = mark
        elif marks:
            self._writer.client.hset(self._writer.key("files"), mapping=marks)
