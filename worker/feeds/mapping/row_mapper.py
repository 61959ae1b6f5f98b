"""Applies a layout to the rows of a sheet."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

from messages.events import EVENT_TYPES
from worker.feeds.cells import dates
from worker.feeds.cells.sheet import Sheet
from worker.feeds.mapping import schemas
from worker.feeds.mapping.binding import CLEAR, Reader, cell_reader, time_reader
from worker.feeds.mapping.layout import EventMapping
from worker.feeds.mapping.lists import with_lists
from worker.feeds.mapping.recognition import NamedLayout, event_type
from worker.feeds.mapping.record import Record
from worker.feeds.matching.details import with_identity
from worker.feeds.matching.identity import CompanyRef, Found, Matcher
from worker.feeds.rows import COMPANY_UPDATED, BadFile, BadRow, Draft, SkipRow
from worker.feeds.scratch import LargeMap

_REF_KINDS = {"market": "country", "isin": "isin", "lei": "lei", "name": "text", "msci": "text"}
# A vendor's score that has only these fields has no figures.
_NO_FIGURES = {"vendor", "industry", "reviewed"}


class RowMapper:
    """Turns the rows of one sheet into draft events, as its layout says."""

    def __init__(self, sheet: Sheet, named: NamedLayout, matcher: Matcher) -> None:
        layout = named.layout
        self._sheet, self._named, self._matcher = sheet, named, matcher
        self._ref_readers = {
            kind: reader
            for kind, cell in layout.company.items()
            if (reader := cell_reader(sheet, cell, _REF_KINDS.get(kind, "code")))
        }
        self._subject = cell_reader(sheet, layout.subject, "code")
        self._time = time_reader(sheet, layout.time)
        self._as_of = sheet.options.as_of or (self._title_date() if layout.date_in_title else None)
        self._events = [_Event(sheet, event) for event in layout.events]
        # The first company event also carries the row's identifiers.
        self._profile = next((e for e in self._events if e.type == COMPANY_UPDATED), None)
        self._details = {
            field: [read for event in self._events for read in event.readers(field)]
            for field in ("name", "sector")
        }
        self._typed = named.name in EVENT_TYPES and not schemas.locate(named.name, "type")
        matcher.usual_market = layout.usual_market
        matcher.introduces = self._profile is not None
        if self._profile and not self._profile.priority:
            matcher.is_register = True
            listed = (event.data.get("listed") for event in layout.events)
            matcher.is_exchange_list = any(cell and cell.value for cell in listed)
        facts = (event for event in layout.events if event.type != COMPANY_UPDATED)
        figures = {cell.column[0] for e in facts for cell in e.data.values() if cell.column}
        # Whether the layout is known by its figures, and describes companies only beside them.
        self._needs_figures = bool(figures) and (
            not layout.detect or any(figures.intersection(column) for column in layout.detect)
        )
        # The share line that the last row named, if it was not the main one.
        self.line: str | None = None
        if layout.shared_tickers:
            matcher.refs = self._refs

    def drafts(self, record: Record) -> list[Draft]:
        if self._typed:
            self._check_type(record)
        ref, found, matcher = self._read_ref(record), None, self._matcher
        matcher.questions.clear()
        if self._subject:
            record.subject = self._subject(record)
            if record.subject and ref and self._profile:
                self._matcher.note_duplicates(record.subject, ref, record.row)
        if ref and not record.subject:
            found = self._identify(record, ref)
            record.subject = found.subject
        self.line = found.ref.line if found else None
        record.time = (self._time(record) if self._time else None) or self._as_of
        drafts, profile = self._stated(record, ref is not None)
        is_described = bool(profile and profile.data)
        if self._named.refine:
            drafts = list(self._named.refine(record, drafts))
        if profile and profile.priority:
            has_figures = any(map(_has_figures, drafts))
            if not has_figures and (self._needs_figures or not is_described):
                raise SkipRow("it has no figures")
        if profile and ref:
            drafts += with_identity(profile, drafts, found or ref, matcher.directory)
        return drafts and drafts + matcher.questions

    def column(self, event_type: str, path: tuple[str | int, ...]) -> str | None:
        """The header behind a field that is at fault."""
        for event in self._events:
            for known, column in event.columns.items():
                if event.type == event_type and known[: len(path)] == path[: len(known)]:
                    return column
        return None

    def _stated(self, record: Record, has_ref: bool) -> tuple[list[Draft], Draft | None]:
        """The row's events as its cells state them, and the one that describes its company."""
        drafts, profile = [], None
        for event in self._events:
            is_profile = event is self._profile
            if draft := event.draft(record, is_profile and has_ref):
                drafts.append(draft)
                profile = draft if is_profile else profile
        return drafts, profile

    def _identify(self, record: Record, ref: CompanyRef) -> Found:
        name, sector = ref.name or self._detail(record, "name"), self._detail(record, "sector")
        try:
            return self._matcher.identify(ref, record.row, name, sector)
        except BadRow as error:
            kinds = [kind for kind in self._ref_readers if kind != "market"]
            kind = next((kind for kind in kinds if getattr(ref, kind)), next(iter(kinds), None))
            column = self._named.layout.company[kind].column if kind else None
            raise BadRow(str(error), self._sheet.heading(column) if column else None) from None

    def _detail(self, record: Record, field: str) -> str | None:
        """Read the company's name or sector, from the first of the row's events that has it."""
        for read in self._details[field]:
            if (text := read(record)) and text != CLEAR:
                return str(text)
        return None

    def _read_ref(self, record: Record) -> CompanyRef | None:
        if not self._ref_readers:
            return None
        given = {}
        for kind, read in self._ref_readers.items():
            if (code := read(record)) and code != CLEAR:
                given[kind] = code
        return CompanyRef(**given).completed(self._sheet.options.market)

    def _refs(self, sharing: bool) -> Iterator[CompanyRef]:
        """Yield the identifiers of every row, or only of the rows that share their ticker."""
        records = self._records()
        if sharing and (ticker := self._ref_readers.get("ticker")):
            counts: LargeMap[int] = LargeMap()
            repeats = False
            for code in filter(None, (_ticker_of(record, ticker) for record in records)):
                counts[code] = count = (counts.get(code) or 0) + 1
                repeats |= count > 1
            again = self._records() if repeats else ()
            records = (r for r in again if (counts.get(_ticker_of(r, ticker)) or 0) > 1)
        for record in records:
            with suppress(BadRow):  # The row is refused later, when it is mapped.
                if ref := self._read_ref(record):
                    yield ref

    def _records(self) -> Iterator[Record]:
        for number, row in self._sheet.lines():
            if not isinstance(row, str) and len(row) >= len(self._sheet.headers):
                yield Record(self._sheet, number, row, self._matcher)

    def _check_type(self, record: Record) -> None:
        stated = record.text("type")
        is_removal = self._named.name.endswith(".removed")
        if is_removal and not stated and self._sheet.index("type") is not None:
            raise BadRow("required for a removal, but missing", "type")
        if stated and event_type(stated) not in (None, self._named.name):
            raise BadRow(f"expected {self._named.name}: a table holds one type of event", "type")

    def _title_date(self) -> datetime | None:
        text = dates.find(" ".join(self._sheet.titles))
        try:
            return dates.parse(text, partial(self._sheet.day_first, None)) if text else None
        except ValueError as error:
            raise BadFile(f"{self._sheet.name}, title: {error}. Give --as-of") from None


class _Event:
    """One of a layout's events, bound to the columns that the sheet has."""

    def __init__(self, sheet: Sheet, mapping: EventMapping) -> None:
        self.type = mapping.type
        self.columns: dict[schemas.Path, str] = {}
        self._subject = cell_reader(sheet, mapping.subject, "code")
        self._has_subject = bool(EVENT_TYPES[self.type].subject_is)
        self._time = time_reader(sheet, mapping.time)
        self.priority = mapping.fallback
        self._always = not any(cell.column for cell in mapping.data.values())
        # Each field's name, the path to it, its reader, and whether that reads a cell.
        self._fields: list[tuple[str | int, schemas.Path, Reader, bool]] = []
        located = [(schemas.locate(self.type, name), cell) for name, cell in mapping.data.items()]
        fields = [(f, cell, cell.read or schemas.kind(self.type, f)) for f, cell in located if f]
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
            if read := cell_reader(sheet, cell, kind, schemas.labels(self.type, field), **extra):
                self._fields.append((field.path[-1], field.path[:-1], read, bool(cell.column)))
            if cell.column:
                self.columns[field.path] = sheet.heading(cell.column)

    def readers(self, field: str) -> list[Reader]:
        """The readers of one of the company's details."""
        fields = self._fields if self.type == COMPANY_UPDATED else ()
        return [read for name, within, read, _ in fields if name == field and not within]

    def draft(self, record: Record, always: bool) -> Draft | None:
        """Make the row's event. Unless `always`, None if every cell that it reads is empty."""
        data: dict[Any, Any] = {}
        stated = always or self._always
        for name, within, read, from_cell in self._fields:
            if (value := read(record)) is not None:
                stated |= from_cell
                inner = data
                for step in within:
                    inner = inner.setdefault(step, {})
                    if not isinstance(inner, dict):
                        column = self.columns.get((*within, name))
                        raise BadRow("given both whole and in parts", column)
                inner[name] = None if value == CLEAR else value
        if self._first_place:
            data = with_lists(data, self._first_place, self.columns)
        if not stated:
            return None
        subject = self._subject(record) if self._subject else record.subject
        time = None if self.priority else (self._time and self._time(record)) or record.time
        return Draft(
            self.type,
            subject if self._has_subject else None,
            data,
            time,
            self._gather,
            self.priority,
        )


def _has_figures(draft: Draft) -> bool:
    if draft.type == "esg.vendor.score":
        return not draft.data.keys() <= _NO_FIGURES
    return draft.type != COMPANY_UPDATED


def _ticker_of(record: Record, read: Reader) -> str:
    try:
        return str(read(record) or "").upper()
    except BadRow:
        return ""
