"""Reads files one after another. Each file can use the companies that earlier files added."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from worker.feeds import formats
from worker.feeds.delivery.checking import Checker
from worker.feeds.delivery.event_ids import EventIds, StagedEvents
from worker.feeds.delivery.renewal import renewed
from worker.feeds.delivery.stored_values import StoredValues
from worker.feeds.formats.grid import Grid
from worker.feeds.mapping.recognition import UnknownLayout, load_mapping, recognise
from worker.feeds.matching.directory import TURN, Directory, concerns_companies
from worker.feeds.matching.identity import Context
from worker.feeds.matching.log import Log
from worker.feeds.matching.unknown_subjects import UnknownSubjects
from worker.feeds.matching.unmatched import Unmatched
from worker.feeds.options import Options, is_toml
from worker.feeds.rows import COMPANY_UPDATED, BadFile, Problem, Row, Tally, as_text
from worker.feeds.scratch import batched
from worker.feeds.settings import load_feed_settings
from worker.store.lease import Lease
from worker.store.store import Store

T = TypeVar("T")

_CHUNK = 1000

# A function that is called with the name of the stage, the amount done and the total.
Progress = Callable[[str, int, int], None]


class Feed:
    """Reads files as events. The reading is a dry run unless `sends` is set."""

    def __init__(
        self,
        store: Store | None = None,
        note: Callable[[Problem], None] = lambda _: None,
        progress: Progress = lambda *_: None,
        *,
        sends: bool = False,
    ) -> None:
        self.tallies: list[Tally] = []
        self._store, self._note, self._progress, self._sends = store, note, progress, sends
        settings = load_feed_settings()
        files = sorted(settings.layouts.glob("*")) if settings.layouts else []
        self._mappings = [load_mapping(file) for file in files if is_toml(file.name)]
        self._home_market = settings.home_market
        self._log = Log(store)
        self._ids = EventIds(store, dry_run=not sends)
        self._unmatched = Unmatched(store, dry_run=not sends)
        self._directory: Directory | None = None
        # The lease is held from the first table on, or two files could both create one company.
        self._turn: Lease | None = None

    def check_turn(self) -> None:
        """Raise LeaseLost if another sender has taken over while this one stalled."""
        if self._turn:
            self._turn.check()

    def give_way(self) -> None:
        """Release the lease for other senders. The next file then reads the companies again."""
        if self._turn:
            self._turn.release()
        self._turn = self._directory = None
        self._unmatched = Unmatched(self._store, dry_run=not self._sends)

    def read(self, name: str, options: Options | None = None) -> Iterator[Row | Problem]:
        """Each row of a file as events, or as the reason why it gives none."""
        for item in self.chunks(name, options or Options()):
            yield from [item] if isinstance(item, Problem) else item

    def chunks(
        self, name: str, options: Options, label: str | None = None
    ) -> Iterator[list[Row] | Problem]:
        """Read a file in chunks, for a sender that stores each before it asks for the next.

        A table gives no event until all of it is read, so a BadFile means that none of it went out.
        """
        label = as_text(label or name)
        tally = Tally(label)
        self.tallies.append(tally)
        try:
            with formats.local(name) as path:
                parts = formats.parts(label, path, options.sheet, options.encoding, self._note)
                for item in self._file(parts, options):
                    if isinstance(item, Problem):
                        tally.refused += 1
                    else:
                        tally.events += len(item)
                        if not self._sends:
                            self._log.unsent.extend([row.event for row in item])
                    yield item
        except (BadFile, OSError) as error:
            # Companies from rows that were never sent must not count for the next file.
            self._directory = None
            self._unmatched.discard()
            if isinstance(error, BadFile):
                raise
            raise BadFile(f"cannot read {label}: {error.strerror or error}") from None

    def _take_turn(self) -> None:
        if self._store and self._sends and not self._turn:
            self._turn = Lease(self._store, TURN)
            self._turn.acquire(lambda: self._progress("waiting", 0, 0))

    def _companies(self) -> Directory:
        if self._directory is None:
            self._directory = Directory(self._log)
        return self._directory

    def _file(
        self, parts: Iterator[Grid | formats.Events], options: Options
    ) -> Iterator[list[Row] | Problem]:
        tally, unknown = self.tallies[-1], []
        stored, staged = StoredValues(self._log), StagedEvents()
        with closing(staged.events):
            for part in parts:
                try:
                    if isinstance(part, Grid):
                        yield from self._table(part, options, stored, staged)
                    else:
                        yield from self._events(part)
                except UnknownLayout as error:
                    unknown.append(error)
            if not tally.layouts:
                raise unknown[0] if unknown else BadFile(f"{tally.file} is empty")
            for sheet in unknown:
                self._note(Problem(tally.file, 0, f"a sheet is skipped: {sheet}"))
            self._unmatched.save()
            for rows, unchanged in _one_ahead(self._ids.rows(staged)):
                yield rows
                tally.unchanged += unchanged
                self._progress("sending", tally.events, staged.events.count)
        may_match = self._directory is not None
        if staged.withdrawn:
            self._directory = None  # The directory has learnt from rows that are not sent.
        if may_match and self._unmatched.exist():
            yield from self._resend_matched(self._companies())
        # Rows update only company details in the directory. Other changes are read from the log.
        if any(concerns_companies(name.encode()) for name in staged.types - {COMPANY_UPDATED}):
            self._directory = None

    def _events(self, part: formats.Events) -> Iterator[list[Row] | Problem]:
        tally, now = self.tallies[-1], time.time_ns() // 1000
        tally.layouts.append("events")
        # Events that are sent are found in the log, so the directory need not be opened for them.
        learns = self._directory or self._unmatched.exist()
        subjects = UnknownSubjects(tally.file)
        for items in batched(part.rows, _CHUNK):
            tally.rows += len(items)
            yield from (item for item in items if isinstance(item, Problem))
            rows = [item for item in items if isinstance(item, Row)]
            for row in rows if learns else ():
                if concerns_companies(row.event):
                    self._take_turn()
                    self._companies().learn_event(row.event, now)
            yield renewed(self._store, rows)
            subjects.add(rows)
            self._progress("sending", items[-1].number, part.height)
        for note in subjects.notes(self._store, self._directory):
            self._note(note)

    def _table(
        self, grid: Grid, options: Options, stored: StoredValues, staged: StagedEvents
    ) -> Iterator[Problem]:
        sheet, named = recognise(grid, options, self._mappings, self._note)
        self._take_turn()
        tally = self.tallies[-1]
        tally.layouts.append(named.name)
        staged.types.update(event.type for event in named.layout.events)
        context = Context(self._companies, self._unmatched, self._home_market)
        checker = Checker(sheet, named, context, stored, staged)
        return checker.problems(tally, lambda row: self._progress("reading", row, grid.height))

    def _resend_matched(self, directory: Directory) -> Iterator[list[Row]]:
        name, now = self.tallies[-1].file, time.time_ns() // 1000
        matches = self._unmatched.matches(directory)
        # All events are made before any is sent, because `resend` reads the log that they go to.
        events = list(self._unmatched.resend(matches, directory))
        for subject, company in matches.items():
            if subject != company:
                cause = f"what came earlier for {subject} now counts for {company}"
                self._note(Problem(name, 0, cause))
        for rows in batched((Row(name, 0, event) for event in events), _CHUNK):
            yield renewed(self._store, rows)
        for event in events:
            directory.learn_event(event, now)
        self._unmatched.remove(matches)


def _one_ahead(chunks: Iterator[T]) -> Iterator[T]:
    """Make the next chunk while the server stores this one."""
    with ThreadPoolExecutor(1) as pool:
        upcoming = pool.submit(next, chunks, None)
        while (rows := upcoming.result()) is not None:
            upcoming = pool.submit(next, chunks, None)
            yield rows
