"""Makes a blank cell keep its stored value, and `<clear>` clear a whole fact.

Many events state a whole fact, so a field that they leave out would be lost. A row is therefore
completed from the statement that stands at its time. Its id is still made from the row as it was
written, so sending a file again changes nothing, whatever has been stored since.
"""

from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from functools import cached_property, partial
from itertools import chain, combinations
from typing import Any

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
from worker.feeds.rows import BadRow, Completion, Draft, SkipRow
from worker.formulas.moments import to_datetime
from worker.methodologies.graph import GRAPH

FieldValues = dict[str, Any]
# A function that gives the header of the column for a field of an event type.
ColumnOf = Callable[[str, Path], str | None]

# These event types state one value, perhaps in several forms. They have no other field to keep.
_ONE_VALUE = ("esg.cg.rating", "esg.governance.analysis")
_PLAIN = {str, int, float, bool}
# These fields depend on the currency, so they are not kept if the currency changes.
_IN_CURRENCY = ("target_price", "cash_flows", "net_debt", "size", "usd_rate")
# The most fields that one stated value can rule out. A target price rules out three.
_MOST_EXCLUDED = 3
_ROWS_NAMED = 20


class StoredValues:
    """Completes the rows of one file with stored values."""

    def __init__(self, log: Log) -> None:
        self._log = log
        # By sheet: how many of its events have a note.
        self._notes: Counter[str] = Counter()

    def complete(
        self, drafts: list[Draft], record: Record, column: ColumnOf, check: Callable[[Draft], None]
    ) -> None:
        """Set each draft's `completion`, if all the row's completed events pass `check`."""
        events = [_RowEvent(draft, record, column, self._statements) for draft in drafts]
        for event in events:
            check(event.sent)
        for event in events:
            event.accept()
            if event.notes:
                self._note(record, "; ".join(event.notes))

    @cached_property
    def _statements(self) -> Statements:
        return Statements(self._log)

    def _note(self, record: Record, cause: str) -> None:
        self._notes[record.sheet.name] += 1
        if self._notes[record.sheet.name] <= _ROWS_NAMED:
            record.warn(cause)
        else:
            record.sheet.note("more rows keep or clear stored values; --dry-run shows each event")


class _RowEvent:
    """One event of a row. `sent` is that event with the stored values that it keeps."""

    def __init__(
        self, draft: Draft, record: Record, column: ColumnOf, statements: Statements
    ) -> None:
        self._draft, self._record, self._statements = draft, record, statements
        self._column = partial(column, draft.type)
        self._model = EVENT_TYPES[draft.type]
        self._fields = self._model.__pydantic_fields__
        self._known: list[Statement] = []
        self.notes: list[str] = []
        self.sent = draft
        fact = WHOLE_FACTS.get(draft.type)
        # Of an event that is merged field by field, only the groups that the row touches matter.
        self._groups = [g for g in fact.groups if draft.data.keys() & g] if fact else []
        self._fact = None if fact and fact.groups and not self._groups else fact
        if self._fact and self._names_its_fact(self._fact.part):
            self.sent = self._completed()

    def accept(self) -> None:
        """Record the event, now that its whole row is known to be valid."""
        draft, sent = self._draft, self.sent
        if self._fact and draft.type not in _ONE_VALUE:
            self._statements.add(draft, sent)
        earlier = {
            (one.stamp.source, one.stamp.id): _content(one)
            for one in self._known
            if one.stamp.source.startswith("file/")
            and draft.time == (to_datetime(one.stamp.time) if one.dated else None)
        }
        if earlier or sent != draft:
            draft.completion = Completion(_content(sent), earlier)

    def _names_its_fact(self, part: str | None) -> bool:
        """Whether the event has the subject and the field that identify its fact."""
        try:
            self._model.check_subject(self._draft.subject or "")
        except ValueError:
            return False
        has_subject = self._draft.subject or not self._model.subject_is
        return bool(has_subject and (not part or self._draft.data.get(part)))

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
        data = self._with_kept(self._with_parts(stated, stored), kept)
        if (
            None in draft.data.values()
            and draft.type in GRAPH.clearable
            and not self._is_valid(data)
        ):
            values = [n for n, value in draft.data.items() if value is not None and n != "currency"]
            cleared = [n for n, value in draft.data.items() if value is None]
            if not values:
                self.notes = [f"it clears the whole {draft.type} of {draft.subject}"]
                return replace(draft, type=FactCleared.event_type, data={"type": draft.type})
            if needed := [name for name in cleared if fields[name].is_required()]:
                raise BadRow(
                    f"<clear> here clears the whole fact, but the row also gives {values[0]}. "
                    "Leave its other values blank",
                    self._column((needed[0],)),
                )
        return replace(draft, data=data)

    def _states_all(self) -> bool:
        """Whether the row is sure to keep nothing, so that the store need not be asked."""
        data = self._draft.data
        names = [name for group in self._groups for name in group] or self._fields
        return all(name in data and not self._has_blank_parts(name) for name in names)

    def _has_blank_parts(self, name: str) -> bool:
        value = self._draft.data[name]
        if isinstance(value, dict) and self._column((name,)):
            return name != "weights" or value.keys() != set("esg")
        return value is None or isinstance(value, list)

    def _stored(self) -> FieldValues:
        """The fields that stand at the row's time."""
        draft, statements = self._draft, self._statements
        self._known = statements.about(draft)
        stored: FieldValues = {}
        for group in self._groups or [()]:
            if statement := statements.in_force(draft, self._known, group):
                data = _as_of(statement, statements.time_of(draft))
                stored |= {name: data[name] for name in group or data if data.get(name) is not None}
        if stored and draft.data.keys() == {WHOLE_FACTS[draft.type].part}:
            raise SkipRow("it has no values")
        return stored

    def _kept(self, stored: FieldValues) -> FieldValues:
        """The stored fields that the row leaves blank. A new currency also empties `stored`."""
        data = self._draft.data
        kept = {name: value for name, value in stored.items() if name not in data}
        was, now = stored.get("currency"), data.get("currency")
        if was and now and was != now:
            if lost := [name for name in _IN_CURRENCY if kept.pop(name, None) is not None]:
                self.notes.append(f"not kept, as the currency was {was}: {', '.join(lost)}")
            stored.clear()
        return kept

    def _with_parts(self, stated: FieldValues, stored: FieldValues, path: Path = ()) -> FieldValues:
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
        column = self._column((*path, key))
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

    def _with_kept(self, stated: FieldValues, kept: FieldValues) -> FieldValues:
        """Add the kept fields, leaving out as few as are needed to make the event valid."""
        optional = [name for name in kept if not self._fields[name].is_required()]
        choices = (combinations(optional, size) for size in range(_MOST_EXCLUDED + 1))
        for left_out in chain.from_iterable(choices):
            rest = {name: value for name, value in kept.items() if name not in left_out}
            if not kept or self._is_valid(stated | rest):
                self._note_kept(rest)
                if left_out:
                    self.notes.append(f"not kept, as the row excludes it: {', '.join(left_out)}")
                return stated | rest
        return stated | kept

    def _is_valid(self, data: FieldValues) -> bool:
        try:
            self._model.__pydantic_validator__.validate_python(data)
        except ValidationError:
            return False
        return True

    def _note_kept(self, kept: FieldValues) -> None:
        if kept:
            listed = ", ".join(f"{name} {shorten(value)}" for name, value in kept.items())
            self.notes.append(f"kept the stored {listed}")


def may_keep(draft: Draft) -> bool:
    """Whether an event can keep or clear stored values. Most vendors' events cannot."""
    if (fact := WHOLE_FACTS.get(draft.type)) is None:
        return False
    if fact.groups:
        return not draft.data.keys().isdisjoint(chain(*fact.groups))
    return draft.type not in _ONE_VALUE or not _PLAIN.issuperset(map(type, draft.data.values()))


def _as_of(statement: Statement, time: int) -> FieldValues:
    """A statement's data, adjusted so that it can be stated again at a later time."""
    data: FieldValues = json.decode(statement.data)
    if "until" in data and data["until"] < to_datetime(time).date().isoformat():
        return {}  # The fact has ended, so a new statement must keep no part of it.
    if isinstance(years := data.get("maturity"), int | float):
        day = to_datetime(statement.stamp.time).date() + timedelta(days=round(years * 365.25))
        data["maturity"] = day.isoformat()
    return data


def _content(event: Draft | Statement) -> bytes:
    return json.encode({"type": event.type, "data": event.data})
