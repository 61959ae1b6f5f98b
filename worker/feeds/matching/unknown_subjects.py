"""Warns of CloudEvents whose subject is a company's ticker, share line or ISIN, and not its id."""

from collections.abc import Iterable, Iterator

from messages.events import EVENT_TYPES
from worker.feeds.formats.cloud_events import envelope
from worker.feeds.matching import ric
from worker.feeds.matching.company import CODES
from worker.feeds.matching.directory import Directory
from worker.feeds.matching.log import Log
from worker.feeds.matching.reference import THAILAND
from worker.feeds.rows import COMPANY_UPDATED, Problem, Row
from worker.methodologies.issuers.formulas import share_of
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.store import Store

_SUBJECTS_CHECKED = 50_000


class UnknownSubjects:
    """Finds the subjects in a file of events that are only another identifier of a company."""

    def __init__(self, file: str) -> None:
        self._file = file
        # The first row about each subject, or 0 once the file has described that company.
        self._rows: dict[str, int] = {}

    def add(self, rows: Iterable[Row]) -> None:
        for row in rows if len(self._rows) < _SUBJECTS_CHECKED else ():
            event = envelope(row.event)
            if event.subject and event.type == COMPANY_UPDATED:
                self._rows[event.subject] = 0
            elif event.subject and EVENT_TYPES[event.type].subject_is == "company":
                self._rows.setdefault(event.subject, row.number)

    def notes(self, store: Store | None, directory: Directory | None) -> Iterator[Problem]:
        subjects = [subject for subject, row in self._rows.items() if row]
        if store and subjects and not directory:
            # Opening the directory reads every company, so it is opened only for unknown subjects.
            stored = store.fetch(COMPANIES.name, subjects)
            subjects = [subject for subject, raw in zip(subjects, stored, strict=True) if not raw]
            directory = Directory(Log(store)) if subjects else None
        for subject in subjects:
            if directory and directory.get(subject):
                continue
            meant = _meant(subject, directory) if directory else []
            if meant := meant or list(filter(None, [share_of(subject)])):
                cause = (
                    f"no company has the subject {subject}, so this does not count for "
                    f"{' or '.join(meant[:5])}. Send it again with that subject and a new id"
                )
                yield Problem(self._file, self._rows[subject], cause)


def _meant(subject: str, directory: Directory) -> list[str]:
    code = subject.upper()
    market, ticker = ric.split(code)
    if share := share_of(subject.removeprefix(f"{THAILAND}:")):
        market, ticker = THAILAND, share
    elif ":" in code:
        market, _, ticker = code.partition(":")
    listed = directory.holders("ticker", ticker or code)
    found = [company for company in listed if not market or company.market == market]
    for kind in CODES:
        found += directory.holders(kind, subject if kind == "ric" else code)
    return sorted({company.subject for company in found})
