"""Makes a blank cell keep its stored value, and `<clear>` clear a whole fact.

Many events state a whole fact, so a field that they leave out would be lost. A row is therefore
completed from the statement that stands at its time. Its id is still made from the row as it was
written, so sending a file again changes nothing, whatever has been stored since.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import timedelta
from functools import cached_property
from itertools import chain, combinations
from typing import Any, NamedTuple

from msgspec import json
from msgspec.structs import replace
from pydantic import ValidationError

from messages.corrections import FactCleared
from messages.errors import shorten
from messages.events import EVENT_TYPES
from worker.engine.history import Statement
from worker.feeds.delivery.statements import WHOLE_FACTS, Statements
from worker.feeds.mapping.lists import BLANK
from worker.feeds.mapping.record import Record
from worker.feeds.mapping.schemas import Path
from worker.feeds.matching.log import Log
from worker.feeds.rows import BadRow, Draft, Row, SkipRow
from worker.feeds.scratch import LargeMap
from worker.formulas.moments import to_datetime
from worker.methodologies.graph import GRAPH

Data = dict[str, Any]
# Gives the header behind a field of an event type.
ColumnOf = Callable[[str, Path], str | None]

# These state one value, though perhaps in several forms. They have nothing to keep.
_ONE_VALUE = ("esg.cg.rating", "esg.governance.analysis")
_PLAIN = {str, int, float, bool}
# These mean something else in another currency.
_IN_CURRENCY = ("target_price", "cash_flows", "net_debt", "size", "usd_rate")
# A target price excludes three fields. No alternative excludes more.
_MOST_EXCLUDED = 3
_ROWS_NAMED = 20


class _Completed(NamedTuple):
    """What to send for a row."""

    type: str
    data: Data
    # By source and id: what files sent before. A repeated id must have the same content.
    earlier: dict[tuple[str, str], tuple[str, bytes]]


class StoredValues:
    """Completes the rows of one file."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._completed: LargeMap[str, dict[bytes, _Completed]] = LargeMap(50_000)
        self._notes: Counter[str] = Counter()
        self._has_completed = False

    def check(
        self, drafts: list[Draft], record: Record, column: ColumnOf, check: Callable[[Draft], None]
    ) -> None:
        """Pass a row's events to `check` as they will be sent. The drafts are not changed."""
        rows = [_RowEvent(draft, record, column, self) for draft in drafts]
        for row in rows:
            check(row.sent)
        for row in rows:
            row.accept()

    def complete(self, rows: list[Row]) -> list[Row]:
        """Give events their kept values, once they have ids."""
        return list(map(self._complete, rows)) if self._has_completed else rows

    @cached_property
    def statements(self) -> Statements:
        return Statements(self._log)

    def add(self, record: Record, draft: Draft, completed: _Completed) -> None:
        place = f"{record.row} {record.sheet.name}"
        events = self._completed.get(place) or {}
        self._completed[place] = events | {_content(draft.type, draft.data): completed}
        self._has_completed = True

    def _complete(self, row: Row) -> Row:
        if not (events := self._completed.get(f"{row.number} {row.file}")):
            return row
        event = json.decode(row.event)
        if not (completed := events.get(_content(event["type"], event["data"]))):
            return row
        event["type"], event["data"] = completed.type, completed.data
        if earlier := completed.earlier.get((event["source"], event["id"])):
            event["type"], event["data"] = earlier[0], json.decode(earlier[1])
        return replace(row, event=json.encode(event))

    def note(self, record: Record, cause: str) -> None:
        self._notes[record.sheet.name] += 1
        if self._notes[record.sheet.name] <= _ROWS_NAMED:
            record.warn(cause)
        else:
            record.sheet.note("more rows keep or clear stored values; --dry-run shows each event")


class _RowEvent:
    """One event of a row. `sent` is that event with the values that it keeps."""

    def __init__(self, draft: Draft, record: Record, column: ColumnOf, file: StoredValues) -> None:
        self._draft, self._record, self._column, self._file = draft, record, column, file
        self._known: list[Statement] = []
        self._notes: list[str] = []
        self._model, self._fact = EVENT_TYPES[draft.type], WHOLE_FACTS.get(draft.type)
        self._fields = self._model.__pydantic_fields__
        self.sent = draft
        fact = self._fact
        # Of an event that is merged field by field, only the groups that the row touches matter.
        self._groups = [g for g in fact.groups if draft.data.keys() & g] if fact else []
        if fact and fact.groups and not self._groups:
            self._fact = None
        elif fact and (not fact.part or draft.data.get(fact.part)) and self._has_valid_subject():
            self.sent = self._completed()

    def accept(self) -> None:
        """Record the event, now that its whole row is known to be valid."""
        if not self._fact:
            return
        draft, sent = self._draft, self.sent
        if draft.type not in _ONE_VALUE:
            self._file.statements.add(draft, sent)
        earlier = {
            (said.stamp.source, said.stamp.id): (said.type, bytes(said.data))
            for said in self._known
            if said.stamp.source.startswith("file/")
            and said.dated == bool(draft.time)
            and (not said.dated or to_datetime(said.stamp.time) == draft.time)
        }
        if earlier or sent != draft:
            self._file.add(self._record, draft, _Completed(sent.type, sent.data, earlier))
        if self._notes:
            self._file.note(self._record, "; ".join(self._notes))

    def _has_valid_subject(self) -> bool:
        with suppress(ValueError):
            self._model.check_subject(self._draft.subject or "")
            return bool(self._draft.subject or not self._model.subject_is)
        return False

    def _completed(self) -> Draft:
        draft, fields = self._draft, self._fields
        stored = {} if draft.type in _ONE_VALUE or self._states_all() else self._stored()
        # A field that cannot be null is cleared by leaving it out, which gives its default.
        stated = {
            name: value
            for name, value in draft.data.items()
            if value is not None or fields[name].is_required() or fields[name].default is None
        }
        kept = self._kept(stored)
        data = self._fitting(self._with_parts(stated, stored), kept)
        if (
            None in draft.data.values()
            and draft.type in GRAPH.clearable
            and not self._is_valid(data)
        ):
            values = [n for n, value in draft.data.items() if value is not None and n != "currency"]
            cleared = [n for n, value in draft.data.items() if value is None]
            if not values:
                self._notes = [f"it clears the whole {draft.type} of {draft.subject}"]
                return replace(draft, type=FactCleared.event_type, data={"type": draft.type})
            if needed := [name for name in cleared if fields[name].is_required()]:
                raise BadRow(
                    f"<clear> here clears the whole fact, but the row also gives {values[0]}. "
                    "Leave its other values blank",
                    self._column(draft.type, (needed[0],)),
                )
        return replace(draft, data=data)

    def _states_all(self) -> bool:
        """Whether the row is sure to keep nothing, so that the store need not be asked."""
        data = self._draft.data
        names = [name for group in self._groups for name in group] or self._fields
        return all(name in data and not self._has_blank_parts(name) for name in names)

    def _has_blank_parts(self, name: str) -> bool:
        value = self._draft.data[name]
        if isinstance(value, dict) and self._column(self._draft.type, (name,)):
            return name != "weights" or value.keys() != set("esg")
        return value is None or isinstance(value, list)

    def _stored(self) -> Data:
        """The fields that stand at the row's time."""
        draft, statements = self._draft, self._file.statements
        self._known = statements.about(draft)
        stored: Data = {}
        for group in self._groups or [()]:
            if said := statements.standing(draft, self._known, group):
                data = _as_of(said, statements.time_of(draft))
                stored |= {name: data[name] for name in group or data if data.get(name) is not None}
        if stored and draft.data.keys() == {WHOLE_FACTS[draft.type].part}:
            raise SkipRow("it has no values")
        return stored

    def _kept(self, stored: Data) -> Data:
        data = self._draft.data
        kept = {name: value for name, value in stored.items() if name not in data}
        was, now = stored.get("currency"), data.get("currency")
        if was and now and was != now:
            if lost := [name for name in _IN_CURRENCY if kept.pop(name, None) is not None]:
                self._notes.append(f"not kept, as the currency was {was}: {', '.join(lost)}")
            stored.clear()
        return kept

    def _with_parts(self, stated: Data, stored: Data, path: Path = ()) -> Data:
        """Fill the blank cells of fields that span several columns."""
        data = dict(stated)
        for name, value in stated.items():
            old = stored.get(name)
            if isinstance(value, list) and BLANK in value:
                data[name] = self._with_items(name, value, old or [])
            elif isinstance(value, dict) and isinstance(old, dict):
                inner = (*path, name)
                blank = {
                    k: v for k, v in old.items() if k not in value and self._is_blank(inner, k)
                }
                self._note_kept({f"{name}.{key}": item for key, item in blank.items()})
                data[name] = self._with_parts(value, old, inner) | blank
        return data

    def _is_blank(self, path: Path, key: str) -> bool:
        column = self._column(self._draft.type, (*path, key))
        if column is None or self._record.sheet.index(column) is None:
            return False
        return self._record.text(column) is None

    def _with_items(self, name: str, stated: list[Any], stored: list[Any]) -> list[Any]:
        kept = {n: old for n, old in enumerate(stored[: len(stated)]) if stated[n] == BLANK}
        self._note_kept({f"{name}.{place + 1}": item for place, item in kept.items()})
        items = [kept.get(place, item) for place, item in enumerate(stated)]
        while items and items[-1] == BLANK:
            items.pop()
        if BLANK in items:
            raise BadRow(f"a list has a gap: item {items.index(BLANK) + 1} of {name} is blank")
        return items

    def _fitting(self, stated: Data, kept: Data) -> Data:
        """Add the kept fields, less the fewest that exclude what the row states."""
        for left_out in self._choices(kept):
            rest = {name: value for name, value in kept.items() if name not in left_out}
            if not kept or self._is_valid(stated | rest):
                self._note_kept(rest)
                if left_out:
                    self._notes.append(f"not kept, as the row excludes it: {', '.join(left_out)}")
                return stated | rest
        return stated | kept

    def _choices(self, kept: Data) -> Iterator[tuple[str, ...]]:
        yield ()
        optional = [name for name in kept if not self._fields[name].is_required()]
        for size in range(1, _MOST_EXCLUDED + 1):
            yield from combinations(optional, size)

    def _is_valid(self, data: Data) -> bool:
        try:
            self._model.__pydantic_validator__.validate_python(data)
        except ValidationError:
            return False
        return True

    def _note_kept(self, kept: Data) -> None:
        if kept:
            listed = ", ".join(f"{name} {shorten(value)}" for name, value in kept.items())
            self._notes.append(f"kept the stored {listed}")


def may_keep(draft: Draft) -> bool:
    """Whether an event can keep or clear anything. Those of most vendors' rows cannot."""
    if (fact := WHOLE_FACTS.get(draft.type)) is None:
        return False
    if fact.groups:
        return not draft.data.keys().isdisjoint(chain(*fact.groups))
    return draft.type not in _ONE_VALUE or not _PLAIN.issuperset(map(type, draft.data.values()))


def _as_of(said: Statement, time: int) -> Data:
    """A statement's data, as a statement at a later time would have to put it."""
    data: Data = json.decode(said.data)
    if "until" in data and data["until"] < to_datetime(time).date().isoformat():
        return {}  # It has ended, and a new statement must not bring parts of it back.
    if isinstance(years := data.get("maturity"), int | float):
        day = to_datetime(said.stamp.time).date() + timedelta(days=round(years * 365.25))
        data["maturity"] = day.isoformat()
    return data


def _content(event_type: str, data: Data) -> bytes:
    return json.encode((event_type, data), order="sorted")
