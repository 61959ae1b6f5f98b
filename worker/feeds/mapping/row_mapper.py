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
from worker.feeds.matching.directory import CODES
from worker.feeds.matching.identity import CompanyRef, Matcher
from worker.feeds.rows import COMPANY_UPDATED, BadFile, BadRow, Draft
from worker.feeds.scratch import LargeMap

_REF_KINDS = {"market": "country", "isin": "isin", "lei": "lei", "name": "text", "msci": "text"}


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
        self._typed = named.name in EVENT_TYPES and not schemas.locate(named.name, "type")
        matcher.usual_market = layout.usual_market
        matcher.introduces = self._profile is not None
        if layout.shared_tickers:
            matcher.refs = self._refs

    def drafts(self, record: Record) -> list[Draft]:
        if self._typed:
            self._check_type(record)
        ref = self._read_ref(record)
        if self._subject:
            record.subject = self._subject(record)
            if record.subject and ref and self._profile:
                self._matcher.note_duplicates(record.subject, ref, record.row)
        if ref and not record.subject:
            record.subject = self._identify(record, ref)
        record.time = (self._time(record) if self._time else None) or self._as_of
        drafts = [
            draft
            for event in self._events
            if (draft := event.draft(record, ref if event is self._profile else None))
        ]
        refine = self._named.refine
        return list(refine(record, drafts)) if refine else drafts

    def column(self, event_type: str, path: tuple[str | int, ...]) -> str | None:
        """The header behind a field that is at fault."""
        for event in self._events:
            for known, column in event.columns.items():
                if event.type == event_type and known[: len(path)] == path[: len(known)]:
                    return column
        return None

    def _identify(self, record: Record, ref: CompanyRef) -> str:
        try:
            return self._matcher.subject(ref, record.row)
        except BadRow as error:
            kinds = [kind for kind in self._ref_readers if kind != "market"]
            kind = next((kind for kind in kinds if getattr(ref, kind)), next(iter(kinds), None))
            column = self._named.layout.company[kind].column if kind else None
            raise BadRow(str(error), self._sheet.heading(column) if column else None) from None

    def _read_ref(self, record: Record) -> CompanyRef | None:
        if not self._ref_readers:
            return None
        codes = ((kind, read(record)) for kind, read in self._ref_readers.items())
        given = {kind: code for kind, code in codes if code and code != CLEAR}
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
        self._priority = mapping.fallback
        self._always = not any(cell.column for cell in mapping.data.values())
        self._fields: list[tuple[schemas.Path, Reader, bool]] = []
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
                self._fields.append((field.path, read, bool(cell.column)))
            if cell.column:
                self.columns[field.path] = sheet.heading(cell.column)

    def draft(self, record: Record, ref: CompanyRef | None) -> Draft | None:
        """Make the row's event, or None if every cell that it reads is empty."""
        data: dict[Any, Any] = {}
        stated = self._always
        for path, read, from_cell in self._fields:
            if (value := read(record)) is not None:
                stated |= from_cell
                inner = data
                for step in path[:-1]:
                    inner = inner.setdefault(step, {})
                    if not isinstance(inner, dict):
                        raise BadRow("given both whole and in parts", self.columns.get(path))
                inner[path[-1]] = None if value == CLEAR else value
        if self._first_place:
            data = with_lists(data, self._first_place, self.columns)
        if ref:
            stated = True
            _add_identity(data, ref)
        if not stated:
            return None
        subject = self._subject(record) if self._subject else record.subject
        time = None if self._priority else (self._time and self._time(record)) or record.time
        return Draft(
            self.type,
            subject if self._has_subject else None,
            data,
            time,
            self._gather,
            self._priority,
        )


def _ticker_of(record: Record, read: Reader) -> str:
    try:
        return str(read(record) or "").upper()
    except BadRow:
        return ""


def _add_identity(data: dict[str, Any], ref: CompanyRef) -> None:
    """Store what the row was identified by, so that other files find the company."""
    if ref.market:
        data.setdefault("market", ref.market)
    ids = {"ticker": ref.ticker} if ref.ticker else {}
    if ref.has_codes:
        ids |= {kind: code for kind in CODES if (code := getattr(ref, kind))}
    if ids and isinstance(stated := data.get("ids", {}), dict):
        data["ids"] = ids | stated
