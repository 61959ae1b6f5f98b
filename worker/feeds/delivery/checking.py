"""Turns the rows of a sheet into valid events, or into the reason why a row gives none.

Each step is taken for a block of rows before the next one is. Its code then stays in the
processor's cache, which is much quicker than taking one row through all the steps.
"""

import time
from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any

from msgspec import json
from pydantic import TypeAdapter, ValidationError

from messages.errors import describe
from messages.events import EVENT_TYPES
from messages.fields import Name
from worker.feeds.cells.data_rows import data_cells
from worker.feeds.cells.sheet import Sheet
from worker.feeds.delivery.event_ids import StagedEvents, content_of
from worker.feeds.delivery.stored_values import StoredValues, may_keep
from worker.feeds.formats.grid import Line
from worker.feeds.mapping.recognition import NamedLayout
from worker.feeds.mapping.row_mapper import MappedRow, RowMapper
from worker.feeds.matching.identity import Context, Matcher
from worker.feeds.rows import COMPANY_UPDATED, BadRow, Draft, Problem, SkipRow, Tally
from worker.feeds.scratch import LargeMap
from worker.formulas.moments import DAY, to_micros

_SCORE, _PILLARS = "esg.vendor.score", {"e", "s", "g"}
_ROWS_NAMED = 10
_BLOCK_ROWS, _BLOCK_CELLS = 250, 20_000


class Checker:
    """Maps, validates and stages the rows of one sheet."""

    def __init__(
        self,
        sheet: Sheet,
        named: NamedLayout,
        context: Context,
        stored: StoredValues,
        staged: StagedEvents,
    ) -> None:
        self._sheet, self._stored, self._staged = sheet, stored, staged
        self._source = f"file/{named.name}"
        self._matcher = Matcher(context, sheet, self._source)
        self._mapper = RowMapper(sheet, named, self._matcher)
        # A layout's `refine` function may add events of any type.
        self._may_keep = bool(named.refine) or any(map(may_keep, self._mapper.shapes()))
        self._now = time.time_ns() // 1000
        # By cause: how many rows were skipped, and the first of them.
        self._skips: Counter[str] = Counter()
        self._skipped: dict[str, list[int]] = defaultdict(list)
        self._gathered: dict[bytes, tuple[int, Draft]] = {}
        # By the hash of an event: the share line that first stated it, or "" for the main one.
        self._first_lines: LargeMap[int, str] = LargeMap()
        self._has_lines = False
        # The companies that the sheet names by more than their main line.
        self._with_lines: set[str | None] = set()
        # The subjects of the refused rows. "" stands for a row that could be about any.
        self._refused_subjects: LargeMap[str, bool] = LargeMap(10_000)
        # The events of one row mostly share their subject.
        self._valid_name = lru_cache(maxsize=1)(TypeAdapter(Name).validator.validate_python)
        self._is_plain = named.is_plain
        if self._is_plain:
            read = named.layout.reads(sheet.header)
            for index, name in enumerate(sheet.headers):
                if name and index not in read and name.lower() != "type":
                    sheet.note(f"ignored: {named.name} has no such field", name)

    def problems(self, tally: Tally, progress: Callable[[int], None]) -> Iterator[Problem]:
        """Stage the sheet's events, and yield a problem for each row that is refused."""
        sheet, mapper, reported = self._sheet, self._mapper, 0
        size = min(_BLOCK_ROWS, _BLOCK_CELLS // len(sheet.headers) + 1)
        for lines in sheet.blocks(size if mapper.may_read_ahead else 1):
            rows = self._rows_of_data(lines, tally)
            mapper.read(rows)
            # Rows are matched one by one, as a row may be about a company that the last described.
            accepted = []
            for row in rows:
                try:
                    mapper.match(row)
                    self._check_row(row)
                    accepted.append(row)
                except SkipRow as reason:
                    self._skip(row.row, reason)
                except BadRow as error:
                    yield self._refusal(row.row, error, row.subject)
            yield from self._stage(accepted)
            if (number := lines[-1][0]) >= reported + 1000:
                progress(reported := number)
        tally.skipped += self._skips.total()
        self._note_skipped()
        yield from self._stage_gathered()

    def _skip(self, number: int, reason: SkipRow) -> None:
        self._skips[cause := str(reason)] += 1
        if self._skips[cause] <= _ROWS_NAMED:
            insort(self._skipped[cause], number)  # Rows are skipped out of order, in two steps.

    def _refusal(self, number: int, error: BadRow, subject: str | None) -> Problem:
        self._refused_subjects[subject or ""] = True
        return Problem(self._sheet.name, number, str(error), error.column)

    def _note_skipped(self) -> None:
        for cause, (first, *others) in sorted(self._skipped.items(), key=itemgetter(1)):
            count = self._skips[cause]
            listed = ", ".join(map(str, others)) + ("..." if count > _ROWS_NAMED else "")
            likewise = f" (and {count - 1:,} more: {listed})" if others else ""
            self._sheet.note(f"skipped: {cause}{likewise}", None, first)

    def _rows_of_data(self, lines: list[Line], tally: Tally) -> list[MappedRow]:
        """Count the lines that are not empty, and return the rows of data among them."""
        sheet, rows = self._sheet, []
        headers, units = sheet.headers, sheet.units.row
        for number, cells in lines:
            whole = "".join(cells)
            if cells == headers or not whole.strip("\x1a \t\xa0"):
                continue
            tally.rows += 1
            try:
                if number == units:
                    raise SkipRow("units. Amounts are read as written, and not converted")
                rows.append(
                    MappedRow(sheet, number, data_cells(sheet, cells, whole), self._matcher)
                )
            except SkipRow as reason:
                self._skip(number, reason)
            except BadRow as error:
                blank = [""] * len(headers)
                rows.append(MappedRow(sheet, number, blank, self._matcher, bad_cell=error))
        return rows

    def _check_row(self, row: MappedRow) -> None:
        drafts = row.drafts
        if self._may_keep and any(map(may_keep, drafts)):
            whole = [draft for draft in drafts if not draft.gather]
            self._stored.complete(whole, row, self._mapper.column, self._check)
        else:
            for draft in drafts:
                if not draft.gather:
                    self._check(draft)
        for draft in drafts:
            if draft.gather:
                self._gather(draft, row)
            elif draft.type == COMPANY_UPDATED and draft.subject:
                stated = to_micros(draft.time) if draft.time else self._now
                self._matcher.directory.learn(
                    draft.subject, draft.data, stated, self._source, draft.priority
                )
            elif draft.type == _SCORE and not (self._is_plain or draft.data.keys() >= _PILLARS):
                lacking = ", ".join(sorted(_PILLARS - draft.data.keys())).upper()
                row.warn(f"it has no {lacking}, so any earlier score for that stands")

    def _gather(self, draft: Draft, row: MappedRow) -> None:
        if not (row.ref and self._repeats_another_line(draft, row.line)):
            key = json.encode((draft.type, draft.subject, draft.time, draft.priority))
            _, first = self._gathered.setdefault(key, (row.row, draft))
            if first is not draft:
                _join(first.data, draft.data)

    def _stage(self, rows: list[MappedRow]) -> Iterator[Problem]:
        whole = [(row, draft) for row in rows for draft in row.drafts if not draft.gather]
        if self._has_lines or any(row.line for row in rows):
            # Most sheets name no other line of a share, so nothing is remembered until one does.
            for one in () if self._has_lines else self._staged.events:
                if one.file == self._sheet.name:
                    self._first_lines[hash(one.content)] = ""
            self._has_lines = True
            whole = [
                (r, draft) for r, draft in whole if not self._repeats_another_line(draft, r.line)
            ]
        numbered = [(row.row, draft) for row, draft in whole]
        for index, earlier in self._staged.add(self._sheet.name, self._source, numbered).items():
            row, draft = whole[index]
            yield from self._clash(row, draft, earlier)

    def _stage_gathered(self) -> Iterator[Problem]:
        """Stage the events that span rows, once all rows are read."""
        for number, draft in self._gathered.values():
            try:
                if any(map(self._refused_subjects.get, (draft.subject or "", ""))):
                    raise BadRow(f"{draft.subject} is not sent, as a refused row may be part of it")
                self._check(draft)
                self._staged.add(self._sheet.name, self._source, [(number, draft)])
            except BadRow as error:
                yield self._refusal(number, error, draft.subject)

    def _clash(self, row: MappedRow, draft: Draft, earlier: int) -> Iterator[Problem]:
        """Refuse both vendor rows that state one fact differently, as they may be two companies."""
        later, is_dated = row.row, any(one.time for one in row.drafts)
        is_identity = draft.type == COMPANY_UPDATED and draft.subject in self._with_lines
        if is_identity or ("other_ids" in draft.data and not self._is_plain):
            return  # Each line of a share may have a name and an ISIN of its own.
        if self._is_plain:
            self._sheet.note(f"it replaces row {earlier}, also for {draft.subject}", None, later)
        elif not (draft.priority and is_dated):
            for number, other in ((earlier, later), (later, earlier)):
                if (place := (self._sheet.name, number)) not in self._staged.withdrawn:
                    self._staged.withdrawn.add(place)
                    cause = f"ambiguous: row {other} is also {draft.subject}, with other values"
                    yield Problem(*place, cause)

    def _repeats_another_line(self, draft: Draft, line: str | None) -> bool:
        """Whether an earlier row gave the same event under another share line of the company."""
        if line:
            self._with_lines.add(draft.subject)
        if (first := self._first_lines.get(key := hash(content_of(draft)))) is None:
            self._first_lines[key] = line or ""
        return first not in (None, line or "")

    def _check(self, draft: Draft) -> None:
        try:
            _validator(draft.type)(draft.data)
        except ValidationError as error:
            path = error.errors()[0]["loc"]
            column = self._mapper.column(draft.type, path) if path else None
            raise BadRow(describe(error), column) from None
        model = EVENT_TYPES[draft.type]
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


@cache
def _validator(event_type: str) -> Callable[[Any], object]:
    return EVENT_TYPES[event_type].__pydantic_validator__.validate_python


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
