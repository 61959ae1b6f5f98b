"""Keeps track of facts that arrived before their identifier matched any company.

They are filed under the identifier itself. Once a company is known to have it, they are sent again
under that company's subject, so that the order of files makes no difference.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from msgspec import json

from messages.events import EVENT_TYPES
from worker.engine.history import RETRACTIONS
from worker.engine.intake import identity
from worker.feeds.matching import evidence, separation
from worker.feeds.matching.directory import Directory
from worker.feeds.matching.evidence import Authority, Description
from worker.feeds.matching.log import EventKey
from worker.feeds.matching.moving import SOURCE, Mover, RawEvent, key_of
from worker.feeds.rows import COMPANY_FIELDS, COMPANY_UPDATED
from worker.feeds.scratch import Spool, batched
from worker.methodologies.issuers.rules.matches import DECISIONS
from worker.store.file_state import UNMATCHED, FileState
from worker.store.store import Store


class AwaitedId(NamedTuple):
    """An identifier that no company has yet. Its facts wait under a temporary subject."""

    kind: str
    code: str
    market: str | None = None
    # The name that the rows gave the issuer, and their source, to check against the company.
    named: tuple[str, str] | None = None
    # One copied event, set once the facts are moved. If it is retracted, the subject waits again.
    moved_by: EventKey | None = None


class Unmatched:
    """The subjects that await their company, and the events that move their facts to it."""

    def __init__(self, store: Store | None, *, dry_run: bool) -> None:
        self._stored = FileState(store, UNMATCHED, dry_run=dry_run)
        self._decisions = FileState(store, DECISIONS.name, dry_run=True)
        self._retractions = FileState(store, RETRACTIONS.name, dry_run=True)
        # The subjects of the file being read, and those of a dry run's earlier files.
        self._added, self._unsaved = _new_list(), _new_list()
        # By subject: the issuers that the file being read has taken a ticker from.
        self.displaced: dict[str, separation.Displaced] = {}
        self._matched: dict[str, AwaitedId] = {}
        self._moved: set[str] = set()
        self._checked: dict[str, bool] = {}

    def add(self, subject: str, awaited: AwaitedId) -> None:
        self._added.append((subject, awaited))
        self._moved.discard(subject)

    def save(self) -> None:
        """Store the added subjects. Call it before their facts are sent, in case of a crash."""
        for chunk in batched(self._added, 1000):
            if self._stored.is_writable:
                self._stored.put({subject: json.encode(awaited) for subject, awaited in chunk})
            else:
                self._unsaved.extend(chunk)
        self._added = _new_list()

    def discard(self) -> None:
        """Forget the subjects that the file being read has added, because the file is refused."""
        self._added, self.displaced = _new_list(), {}

    def exist(self) -> bool:
        """Whether any facts may have to move."""
        if self.displaced or not self._stored.is_writable:
            return True
        return self._stored.has_rows() or self._decisions.has_rows()

    def matches(self, directory: Directory) -> dict[str, str]:
        """The company for each waiting subject that now has one. It may be the subject itself."""
        directory.refresh()
        matches, self._matched = {}, {}
        for subject, awaited in self._waiting():
            known = directory.get(subject)
            found = [
                other.subject
                for other in directory.holders(awaited.kind, awaited.code)
                if other.subject != subject and awaited.market in (None, other.market)
            ]
            if known and not known.is_placeholder:
                matches[subject] = subject
                self._is_plausible(subject, awaited, subject, directory)
            elif len(found) == 1 and subject not in self._moved:
                matches[subject] = subject
                if self._is_plausible(subject, awaited, found[0], directory):
                    matches[subject], self._matched[subject] = found[0], awaited
        return matches

    def resend(self, matches: dict[str, str], directory: Directory) -> Iterator[bytes]:
        """Yield the events that move facts to their company, or away from the wrong one."""
        moves = {subject: company for subject, company in matches.items() if subject != company}
        mover, displaced, self.displaced = Mover(directory.log), self.displaced, {}
        reviewed = {*directory.decisions, *directory.questions}
        events = chain(
            self._copies(moves, directory, mover) if moves else (),
            *(separation.displace(one, directory, mover) for one in displaced.values()),
            *(separation.carry_out(subject, directory, mover) for subject in sorted(reviewed)),
        )
        return map(json.encode, events)

    def remove(self, matches: dict[str, str]) -> None:
        """Stop waiting for these subjects. Call it once the events from `resend` are stored."""
        self._moved.update(self._matched)
        moved = {s: json.encode(one) for s, one in self._matched.items() if one.moved_by}
        self._stored.put(moved)
        for subjects in batched((s for s in matches if s not in moved), 1000):
            self._stored.delete(subjects)

    def _is_plausible(
        self, subject: str, awaited: AwaitedId, company: str, directory: Directory
    ) -> bool:
        """Whether the waiting rows' name fits the company. If not, the rows are kept apart."""
        if not awaited.named or subject in self._checked:
            return self._checked.get(subject, True)
        name, source = awaited.named
        row = Description(name, None, source, Authority.TICKER)
        finding = evidence.best(row, directory.descriptions(company), awaited.code)
        if not finding.passes:
            own = f"{awaited.market}:{name}"
            question = separation.ask(company, finding, name, awaited.market, awaited.code)
            self.displaced[own] = separation.Displaced(own, row, question, subject)
        self._checked[subject] = finding.passes
        return finding.passes

    def _waiting(self) -> Iterator[tuple[str, AwaitedId]]:
        for chunk in batched(self._stored.items(), 1000):
            stored = [(subject, json.decode(raw, type=AwaitedId)) for subject, raw in chunk]
            copies = {subject: identity(*one.moved_by) for subject, one in stored if one.moved_by}
            undone = dict(zip(copies, self._retractions.get(list(copies.values())), strict=True))
            yield from ((s, one._replace(moved_by=None)) for s, one in stored if undone.get(s, 1))
        yield from self._unsaved

    def _copies(
        self, moves: dict[str, str], directory: Directory, mover: Mover
    ) -> Iterator[RawEvent]:
        for event, counts in mover.naming(moves):
            renamed = _readdress(event, moves) if counts and event["source"] != SOURCE else []
            if renamed:
                yield (copy := mover.copy(event, moves[renamed[0]]))
                for subject in renamed:
                    self._matched[subject] = self._matched[subject]._replace(moved_by=key_of(copy))
        for subject in moves:
            if directory.get(subject):
                yield mover.new_event(subject, "esg.company.removed", {})
                yield mover.new_event(subject, COMPANY_UPDATED, {"ids": None}, esgpriority=10)


def _new_list() -> Spool[tuple[str, AwaitedId]]:
    return Spool(tuple[str, AwaitedId])


def _readdress(event: RawEvent, moves: dict[str, str]) -> list[str]:
    """Replace each temporary subject in an event with its company. Return the replaced subjects."""
    data = event.get("data") or {}
    places = [(data, field) for field in COMPANY_FIELDS]
    places += [(holding, "id") for holding in data.get("holdings") or ()]
    if EVENT_TYPES[event["type"]].subject_is == "company":
        places.append((event, "subject"))
    renamed = []
    for part, field in places:
        if part.get(field) in moves:
            renamed.append(part[field])
            part[field] = moves[part[field]]
    return renamed
