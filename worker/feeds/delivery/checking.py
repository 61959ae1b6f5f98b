"""Turns the rows of a sheet into valid events, or into the reason why a row gives none."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from msgspec import Struct, json
from pydantic import TypeAdapter, ValidationError

from messages.errors import describe
from messages.events import EVENT_TYPES
from messages.fields import Name
from worker.feeds.cells.sheet import Sheet
from worker.feeds.delivery.event_ids import StagedEvents
from worker.feeds.delivery.stored_values import StoredValues
from worker.feeds.limits import CELL_CHARACTERS
from worker.feeds.mapping.recognition import NamedLayout
from worker.feeds.mapping.record import Record
from worker.feeds.mapping.row_mapper import RowMapper
from worker.feeds.matching.identity import Context, Matcher
from worker.feeds.rows import COMPANY_UPDATED, BadRow, Draft, Problem, SkipRow
from worker.feeds.scratch import LargeMap, Spool
from worker.formulas.moments import DAY, to_micros

_SCORE, _PILLARS = "esg.vendor.score", {"e", "s", "g"}
_SUMS = {"total", "totals", "grand total", "subtotal", "average", "รวม", "รวมทั้งหมด", "เฉลี่ย"}
_ROWS_NAMED = 10
_LETTER = re.compile(r"[^\W\d]")


class Checked(Struct, gc=False):
    """The valid events of one row."""

    number: int
    drafts: list[Draft]
    skipped: bool = False


class Checker:
    """Maps, validates and stages the rows of one sheet."""

    def __init__(
        self, sheet: Sheet, named: NamedLayout, context: Context, stored: StoredValues | None = None
    ) -> None:
        self._stored = stored or StoredValues(None, dry_run=False)
        self.source = f"file/{named.name}"
        self._sheet = sheet
        self._matcher = Matcher(context, sheet, self.source)
        self._mapper = RowMapper(sheet, named, self._matcher)
        self._now = time.time_ns() // 1000
        self._gathered: dict[bytes, tuple[int, Draft]] = {}
        # By the hash of an event: the share line that first stated it, or "" for the main one.
        self._lines: LargeMap[str] = LargeMap()
        # The hashes of the events before the first other line. Most sheets never have one.
        self._before_lines: Spool[int] = Spool(int)
        self._has_lines = bool(named.layout.company)
        # The companies that the sheet names by more than their main line.
        self._lined: set[str | None] = set()
        self._refused_subjects: set[str | None] = set()
        # The events of one row mostly share their subject.
        self._valid_name = lru_cache(maxsize=1)(TypeAdapter(Name).validator.validate_python)
        self._is_plain = named.name in EVENT_TYPES
        if self._is_plain:
            read = named.layout.reads(sheet.header)
            for index, name in enumerate(sheet.headers):
                if name and index not in read and name.lower() != "type":
                    sheet.note(f"ignored: {named.name} has no such field", name)

    def rows(self) -> Iterator[Checked | Problem]:
        """One item for each row that holds anything."""
        sheet = self._sheet
        counts: Counter[str] = Counter()
        skipped: dict[str, list[int]] = defaultdict(list)
        for number, cells in sheet.lines():
            record = Record(sheet, number, [], self._matcher)
            try:
                if number == sheet.units.row:
                    raise SkipRow("units. Amounts are read as written, and not converted")
                if self._fill(record, cells):
                    yield Checked(number, self._events(record))
            except SkipRow as reason:
                counts[cause := str(reason)] += 1
                if counts[cause] <= _ROWS_NAMED:
                    skipped[cause].append(number)
                yield Checked(number, [], skipped=True)
            except BadRow as error:
                if len(self._refused_subjects) < 10_000 or self._gathered:
                    self._refused_subjects.add(record.subject)
                yield Problem(sheet.name, number, str(error), error.column)
        for cause, (first, *others) in skipped.items():
            listed = ", ".join(map(str, others)) + ("..." if counts[cause] > _ROWS_NAMED else "")
            likewise = f" (and {counts[cause] - 1:,} more: {listed})" if others else ""
            sheet.note(f"skipped: {cause}{likewise}", None, first)

    def gathered(self) -> Iterator[Checked | Problem]:
        """The events that span rows, once all rows are read."""
        for number, draft in self._gathered.values():
            try:
                if self._refused_subjects & {draft.subject, None}:
                    raise BadRow(f"{draft.subject} is not sent, as a refused row may be part of it")
                self._check(draft)
                yield Checked(number, [draft])
            except BadRow as error:
                yield Problem(self._sheet.name, number, str(error), error.column)

    def stage(self, row: Checked, staged: StagedEvents) -> Iterator[Problem]:
        """Stage a row's events. Two vendor rows that clash may be two companies: refuse both."""
        name = self._sheet.name
        for draft in row.drafts:
            earlier = staged.add(name, row.number, self.source, draft)
            if earlier is None or earlier == row.number:
                continue
            is_identity = draft.type == COMPANY_UPDATED and draft.subject in self._lined
            if is_identity or ("other_ids" in draft.data and not self._is_plain):
                continue  # each line of a share may have a name and an ISIN of its own
            is_dated = any(each.time for each in row.drafts)
            if self._is_plain:
                cause = f"it replaces row {earlier}, also for {draft.subject}"
                self._sheet.note(cause, None, row.number)
            elif not (draft.priority and is_dated):
                for number, other in ((earlier, row.number), (row.number, earlier)):
                    if (name, number) not in staged.withdrawn:
                        staged.withdrawn.add((name, number))
                        cause = f"ambiguous: row {other} is also {draft.subject}, with other values"
                        yield Problem(name, number, cause)

    def _fill(self, record: Record, cells: list[str] | str) -> bool:
        """Put the cells in the record. Return False for an empty row or a repeated header."""
        if isinstance(cells, str):
            raise BadRow(cells)
        headers, whole = self._sheet.headers, "".join(cells)
        if not whole.strip("\x1a \t\xa0") or cells == headers:
            return False
        if len(whole) > CELL_CHARACTERS:
            for header, cell in zip(headers, cells, strict=False):
                if len(cell) > CELL_CHARACTERS:
                    cause = f"the cell is too long: the limit is {CELL_CHARACTERS:,} characters"
                    raise BadRow(cause + _open_quote(cell), header)
        if whole == cells[0] and len(headers) > 1 and _is_remark(whole):
            raise SkipRow("a remark, with no other cell")
        if cells[0].strip(" :").lower() in _SUMS and not _LETTER.search("".join(cells[1:])):
            raise SkipRow("a total")
        if len(cells) != len(headers):
            lacking = any(headers[len(cells) :]) and self._sheet.grid.delimiter
            if lacking or "".join(cells[len(headers) :]).strip():
                raise BadRow(f"expected {len(headers)} cells, got {len(cells)}{_open_quote(whole)}")
            cells = cells + [""] * (len(headers) - len(cells))
        record.cells = cells
        return True

    def _events(self, record: Record) -> list[Draft]:
        drafts = self._mapper.drafts(record)
        if not drafts:
            raise SkipRow("it has no values")
        if self._has_lines:
            drafts = [draft for draft in drafts if not self._repeats_another_line(draft)]
        whole = [draft for draft in drafts if not draft.gather]
        self._stored.check(whole, record, self._mapper.column, self._check)
        for draft in drafts:
            if draft.type == _SCORE and not self._is_plain and not draft.data.keys() >= _PILLARS:
                lacking = ", ".join(sorted(_PILLARS - draft.data.keys())).upper()
                record.warn(f"it has no {lacking}, so any earlier score for that stands")
            if draft.gather:
                key = json.encode((draft.type, draft.subject, draft.time, draft.priority))
                _, first = self._gathered.setdefault(key, (record.row, draft))
                if first is not draft:
                    _join(first.data, draft.data)
            elif draft.type == COMPANY_UPDATED and draft.subject:
                stated = to_micros(draft.time) if draft.time else self._now
                self._matcher.directory.learn(
                    draft.subject, draft.data, stated, self.source, draft.priority
                )
        return whole

    def _repeats_another_line(self, draft: Draft) -> bool:
        """Whether an earlier row said the same under another line of the share."""
        line = self._mapper.line or ""
        content = hash(json.encode((draft.type, draft.subject, draft.time, draft.data)))
        if not self._lined:
            if not line:
                self._before_lines.append(content)
                return False
            for earlier in self._before_lines:
                self._lines[str(earlier)] = ""
        if line:
            self._lined.add(draft.subject)
        if (first := self._lines.get(key := str(content))) is None:
            self._lines[key] = line
        return first not in (None, line)

    def _check(self, draft: Draft) -> None:
        model = EVENT_TYPES[draft.type]
        try:
            model.__pydantic_validator__.validate_python(draft.data)
        except ValidationError as error:
            path = error.errors()[0]["loc"]
            column = self._mapper.column(draft.type, path) if path else None
            raise BadRow(describe(error), column) from None
        if model.subject_is:
            if draft.subject is None:
                raise BadRow(f"subject: required, the id of the {model.subject_is}")
            try:
                model.check_subject(self._valid_name(draft.subject))
            except ValidationError as error:
                raise BadRow(describe(error, "subject")) from None
            except ValueError as error:
                raise BadRow(str(error)) from None
        if draft.time and (draft.time.year < 1900 or to_micros(draft.time) > self._now + DAY):
            raise BadRow(f"time: expected 1900 to a day from now, got {draft.time.isoformat()}")


def _is_remark(text: str) -> bool:
    opening = ("#", "*", "```", "source", "note", "total", "©", "copyright", "หมายเหตุ", "ที่มา")
    sentence = text.startswith(("#", "`")) or " " in text.strip()
    return sentence and text.lower().startswith(opening) and "\n" not in text


def _open_quote(text: str) -> str:
    lines = text.count("\n")
    return f". It runs over {lines + 1:,} lines: is a quotation mark left open?" if lines else ""


def _join(whole: dict[str, Any], part: dict[str, Any]) -> None:
    for name, value in part.items():
        if name not in whole:
            whole[name] = value
        elif isinstance(value, list):
            whole[name] += value
        elif isinstance(value, dict):
            _join(whole[name], value)
        elif whole[name] != value:
            raise BadRow(f"{name}: an earlier row of the same event gives {whole[name]!r}")
