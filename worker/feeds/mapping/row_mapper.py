"""Applies a layout to the rows of a sheet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import repeat
from typing import Any

from messages.events import EVENT_TYPES
from worker.feeds.cells import dates
from worker.feeds.cells.sheet import Sheet
from worker.feeds.cells.words import fold
from worker.feeds.formats.grid import Line
from worker.feeds.mapping import schemas
from worker.feeds.mapping.binding import CLEAR, TimeReader, ValueReader
from worker.feeds.mapping.layout import EventMapping
from worker.feeds.mapping.lists import with_lists
from worker.feeds.mapping.recognition import NamedLayout, event_type
from worker.feeds.mapping.record import Record, records
from worker.feeds.matching.details import with_identity
from worker.feeds.matching.identity import Matcher
from worker.feeds.matching.reference import CompanyRef, Found
from worker.feeds.rows import COMPANY_UPDATED, BadFile, BadRow, Draft, SkipRow
from worker.feeds.scratch import LargeMap, batched

_REF_KINDS = {"market": "country", "isin": "isin", "lei": "lei", "name": "text", "msci": "text"}
# A vendor's score that has only these fields has no figures.
_NO_FIGURES = {"vendor", "industry", "reviewed"}
# A placeholder for the subject of a draft, until its row is matched to a company.
_THE_ROWS: Any = object()


class MappedRow(Record):
    """A row with the identifiers and draft events that have been read from it so far."""

    ref: CompanyRef | None = None
    drafts: list[Draft] = []  # noqa: RUF012
    # The draft that describes its company.
    profile: Draft | None = None
    # The share line that it names, if that is not the main one.
    line: str | None = None


class RowMapper:
    """Turns the rows of one sheet into draft events. Call `read`, and then `match` for each row."""

    def __init__(self, sheet: Sheet, named: NamedLayout, matcher: Matcher) -> None:
        layout = named.layout
        self._sheet, self._named, self._matcher = sheet, named, matcher
        self._ref_readers: dict[str, ValueReader] = {
            kind: reader
            for kind, cell in layout.company.items()
            if (reader := ValueReader(sheet, cell, _REF_KINDS.get(kind, "code")))
        }
        self._subject = ValueReader(sheet, layout.subject, "code")
        self._time = TimeReader(sheet, layout.time)
        self._as_of = sheet.options.as_of or (self._title_date() if layout.date_in_title else None)
        self._events = [_Event(sheet, event) for event in layout.events]
        # The first company event also carries the row's identifiers.
        self._profile = next((e for e in self._events if e.type == COMPANY_UPDATED), None)
        self._typed = named.is_plain and not schemas.locate(named.name, "type")
        matcher.usual_market = layout.usual_market
        matcher.introduces = self._profile is not None
        if self._profile and not self._profile.priority:
            matcher.is_register = True
            listed = (event.data.get("listed") for event in layout.events)
            matcher.is_exchange_list = any(cell and cell.value for cell in listed)
        facts = (event for event in layout.events if event.type != COMPANY_UPDATED)
        figures = {cell.column[0] for e in facts for cell in e.data.values() if cell.column}
        # Whether the layout is recognised by its figures, so that a row without any is skipped.
        self._needs_figures = bool(figures) and (
            not layout.detect or any(figures.intersection(column) for column in layout.detect)
        )
        # A cell that names a company can be read only once the rows above it are matched.
        readers = [self._subject, *(reader for event in self._events for reader in event.readers)]
        self.may_read_ahead = all(reader.kind != "company" for reader in readers)
        if layout.shared_tickers:
            matcher.refs = self._refs

    def read(self, rows: list[MappedRow]) -> None:
        """Make the events of some rows as their cells state them, a column at a time."""
        for row in rows if self._typed else ():
            row.bad_cell = row.bad_cell or self._wrong_type(row)
        for row, ref, subject in zip(
            rows, self._read_refs(rows), self._subject.values(rows), strict=True
        ):
            if not row.bad_cell:
                row.ref, row.subject = ref, subject
        for row, time in zip(rows, self._time.values(rows), strict=True):
            row.time = time or self._as_of
        for event in self._events:
            event.read(rows, is_profile=event is self._profile)

    def match(self, row: MappedRow) -> None:
        """Find the row's company, and complete its events."""
        drafts, profile, matcher = row.drafts, row.profile, self._matcher
        try:
            found = self._identify(row, row.ref) if row.ref else None
            for error in row.left_out:
                row.leave_out(error)
            # Raise only after matching, so that other subjects' gathered events are still sent.
            if row.bad_cell:
                raise row.bad_cell
            for draft in drafts:
                if draft.subject is _THE_ROWS:
                    draft.subject = row.subject
            is_described = profile and bool(profile.data)
            if self._named.refine:
                drafts = list(self._named.refine(row, drafts))
            if (
                profile
                and profile.priority
                and (self._needs_figures or not is_described)
                and not _has_figures(drafts)
            ):
                raise SkipRow("it has no figures")
            if profile and row.ref:
                drafts += with_identity(profile, drafts, found or row.ref, matcher.directory)
            if not drafts:
                raise SkipRow("it has no values")
            row.drafts = drafts + matcher.questions
        finally:
            matcher.questions.clear()

    def shapes(self) -> list[Draft]:
        """A draft of each event, with every field that the sheet can give it set to null."""
        return [event.shape for event in self._events]

    def column(self, event_type: str, path: tuple[str | int, ...]) -> str | None:
        """The header of the column that gives a field, for an error message."""
        for event in self._events:
            for known, column in event.columns.items():
                if event.type == event_type and known[: len(path)] == path[: len(known)]:
                    return column
        return None

    def _identify(self, row: MappedRow, ref: CompanyRef) -> Found | None:
        """Match the row, unless it gives its subject."""
        if row.subject:
            if self._profile:
                self._matcher.name_check.note_duplicates(row.subject, ref, row.row)
            return None
        name, sector = ref.name, None
        for draft in row.drafts:
            if draft.type == COMPANY_UPDATED:
                name, sector = name or draft.data.get("name"), sector or draft.data.get("sector")
        try:
            found = self._matcher.identify(ref, row.row, name and str(name), sector and str(sector))
        except BadRow as error:
            kinds = [kind for kind in self._ref_readers if kind != "market"]
            kind = next((kind for kind in kinds if getattr(ref, kind)), next(iter(kinds), ""))
            column = self._ref_readers[kind].heading if kind else None
            raise BadRow(str(error), column or None) from None
        row.subject, row.line = found.subject, found.ref.line
        return found

    def _read_refs(self, rows: Sequence[Record]) -> Sequence[CompanyRef | None]:
        if not self._ref_readers:
            return [None] * len(rows)
        given = {
            kind: [None if code == CLEAR else code or None for code in reader.values(rows)]
            for kind, reader in self._ref_readers.items()
        }
        columns = (given.get(kind) or repeat(None) for kind in CompanyRef.__struct_fields__)
        market = self._sheet.options.market
        return [ref.completed(market) for ref in map(CompanyRef, *columns)] if rows else []

    def _refs(self, sharing: bool) -> Iterator[CompanyRef]:
        """Yield the identifiers of every row, or only of the rows that share their ticker."""
        sheet, ticker = self._sheet, self._ref_readers.get("ticker")
        index = ticker.index if sharing and ticker else None
        lines = sheet.lines() if index is None else _sharing(sheet, index)
        for rows in batched(records(sheet, self._matcher, lines), 200):
            # A row with a bad cell is refused later, when it is mapped.
            pairs = zip(rows, self._read_refs(rows), strict=True)
            yield from (ref for row, ref in pairs if ref and not row.bad_cell)

    def _wrong_type(self, record: Record) -> BadRow | None:
        stated = record.text("type")
        is_removal = self._named.name.endswith(".removed")
        if is_removal and not stated and self._sheet.index("type") is not None:
            return BadRow("required for a removal, but missing", "type")
        if stated and event_type(stated) not in (None, self._named.name):
            return BadRow(f"expected {self._named.name}: a table holds one type of event", "type")
        return None

    def _title_date(self) -> datetime | None:
        text = dates.find(" ".join(self._sheet.titles))
        try:
            return dates.parse(text, partial(self._sheet.day_first, None)) if text else None
        except ValueError as error:
            raise BadFile(f"{self._sheet.name}, title: {error}. Give --as-of") from None


class _Event:
    """One of a layout's events, bound to the columns that the sheet has."""

    def __init__(self, sheet: Sheet, mapping: EventMapping) -> None:
        self.type, self.priority = mapping.type, mapping.fallback
        self.columns: dict[schemas.Path, str] = {}
        self._has_subject = bool(EVENT_TYPES[self.type].subject_is)
        self._subject = ValueReader(sheet, mapping.subject, "code")
        self._time = TimeReader(sheet, None if self.priority else mapping.time)
        self._always = not any(cell.column for cell in mapping.data.values())
        self._fields: list[tuple[schemas.Path, ValueReader]] = []
        located = [(schemas.locate(self.type, name), cell) for name, cell in mapping.data.items()]
        fields = [(f, cell, cell.read or f.kind) for f, cell in located if f]
        self._gather = any(field.per_row for field, _, _ in fields)
        places = [step for f, _, _ in fields for step in f.path if isinstance(step, int)]
        # Items are numbered from 1, or by year.
        self._first_place = max(1, min(places)) if places else 0
        for field, cell, kind in fields:
            extra: dict[str, Any] = {}
            if kind in ("fraction", "hundred"):
                extra["group"] = tuple(c.column for _, c, k in fields if k == kind and c.column)
            elif kind == "list":
                item = schemas.locate(self.type, ".".join(map(str, (*field.path, 1))))
                extra["numeric"] = bool(item and item.schema.get("type") in ("number", "integer"))
            if reader := ValueReader(sheet, cell, kind, field.labels, **extra):
                self._fields.append((field.path, reader))
            if cell.column:
                self.columns[field.path] = reader.heading
        self.readers = [self._subject, *(reader for _, reader in self._fields)]
        self.shape = Draft(
            self.type, None, {str(p[0]): None for p, _ in self._fields}, None, self._gather
        )
        # The event's field names, if no field is nested and at least one comes from a column.
        is_flat = [path for path, _ in self._fields] == [(name,) for name in self.shape.data]
        has_cells = any(reader.heading for _, reader in self._fields)
        self._names = list(self.shape.data) if is_flat and has_cells else None

    def read(self, rows: list[MappedRow], *, is_profile: bool) -> None:
        """Add this event to each row that states it."""
        columns = [reader.values(rows) for _, reader in self._fields]
        by_row = zip(*columns, strict=True) if columns else repeat(())
        if self._names and not any(None in column or CLEAR in column for column in columns):
            stating, found = rows, list(map(dict, map(zip, repeat(self._names), by_row)))
        else:
            found = [
                self._data(row, values, always=is_profile and row.ref is not None)
                for row, values in zip(rows, by_row, strict=False)
            ]
            stating = [row for row, data in zip(rows, found, strict=True) if data is not None]
            found = [data for data in found if data is not None]
        subjects = self._subject.values(stating) if self._subject else repeat(_THE_ROWS)
        subjects = subjects if self._has_subject else repeat(None)
        for row, data, subject, time in zip(
            stating, found, subjects, self._time.values(stating), strict=False
        ):
            time = None if self.priority else time or row.time
            row.drafts.append(
                draft := Draft(self.type, subject, data, time, self._gather, self.priority)
            )
            if is_profile:
                row.profile = draft

    def _data(self, row: Record, values: Sequence[Any], *, always: bool) -> Any:
        """Build the event's data from a row's values. Empty cells give None, unless `always`."""
        data: dict[Any, Any] = {}
        is_stated = always or self._always
        try:
            for (path, reader), value in zip(self._fields, values, strict=True):
                if value is not None:
                    is_stated = is_stated or bool(reader.heading)
                    inner = data
                    for step in path[:-1]:
                        inner = inner.setdefault(step, {})
                        if not isinstance(inner, dict):
                            raise BadRow("given both whole and in parts", self.columns.get(path))
                    inner[path[-1]] = None if value == CLEAR else value
            if self._first_place:
                data = with_lists(data, self._first_place, self.columns)
        except BadRow as error:
            row.bad_cell = row.bad_cell or error
        return data if is_stated else None


def _has_figures(drafts: list[Draft]) -> bool:
    for draft in drafts:
        is_bare = draft.type == "esg.vendor.score" and draft.data.keys() <= _NO_FIGURES
        if draft.type != COMPANY_UPDATED and not is_bare:
            return True
    return False


def _sharing(sheet: Sheet, index: int) -> Iterator[Line]:
    """Yield the rows that share their value in one column, ignoring case and punctuation."""

    def codes(lines: list[Line]) -> list[str]:
        texts = [cells[index] if len(cells) > index else "" for _, cells in lines]
        return [
            text.lower() if text.isalnum() and text.isascii() else text and fold(text)
            for text in texts
        ]

    counts: LargeMap[str, int] = LargeMap()
    repeats = False
    for lines in batched(sheet.grid.lines(), 1000):
        found = Counter(filter(None, codes(lines)))
        found.update(list(filter(counts.get, found)))
        counts.update(found)
        repeats |= found.total() > len(found)
    for lines in sheet.blocks(1000) if repeats else ():
        pairs = zip(lines, codes(lines), strict=True)
        yield from (line for line, code in pairs if (counts.get(code) or 0) > 1)
