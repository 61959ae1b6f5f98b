"""The companies known so far, by each of their identifiers, and the matches under review."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, cast

from msgspec import json

from messages.corrections import EventRetracted
from messages.gpf import CompanyMerged, CompanyUpdated
from messages.matching import MatchDecided, MatchQuestioned
from worker.engine.facts import ORDINARY
from worker.engine.graph import View
from worker.engine.history import in_effect, statements
from worker.engine.intake import Accepted, Entry, accept
from worker.engine.state import State
from worker.feeds.matching.company import CODES, OTHER_ID, Company, Stated
from worker.feeds.matching.evidence import Authority, Description
from worker.feeds.matching.log import Log
from worker.feeds.matching.names import name_key
from worker.feeds.scratch import LargeMap
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.methodologies.issuers.rules.matches import DECISIONS, QUESTIONS
from worker.store.file_state import scan_table
from worker.store.store import START, Store

# The lease of the one sender that may match rows or move facts between companies.
TURN = "files:turn"

_DETAILS = ("name", "market", "sector", "listed", "merged_into")
_NOT_CODES = {*_DETAILS, "ticker"}
_KEPT = {*_NOT_CODES, *CODES}
# Earlier values of these fields are kept, as they still help to recognise a company.
_REMEMBERED = ("name", "sector", "ticker")
_TYPES = re.compile(rb"esg\.(?:company\.(?:updated|merged)|match\.|event\.retracted)")


# By subject, and then by the company that it may be: the data of the newest event.
Pairs = dict[str, dict[str, Stated]]


def concerns_companies(raw: bytes) -> bool:
    """Whether an event's text suggests a type that affects the directory."""
    return bool(_TYPES.search(raw))


class Directory:
    """An index of companies. It includes events still in the log, so worker lag has no effect."""

    def __init__(self, log: Log) -> None:
        self.log, self._store, self._is_stale = log, log.store, False
        self._clear()
        after = self._load(log.store) if log.store else START
        for item in log.events(concerns_companies, after):
            self._take(item)
        self.refresh()

    def _clear(self) -> None:
        self._companies: LargeMap[str, Company] = LargeMap(100_000)
        self._holders: LargeMap[str, tuple[str, ...]] = LargeMap()
        # By company: the earlier values of its remembered fields.
        self._replaced: LargeMap[str, tuple[tuple[str, Stated], ...]] = LargeMap(100_000)
        self._histories_read: set[str] = set()
        self._merged: set[str] = set()
        self.subjects: list[str] = []
        self.questions: Pairs = defaultdict(dict)
        self.decisions: Pairs = defaultdict(dict)
        # By source: how many companies have their present name from that source.
        self.named_by: Counter[str] = Counter()

    def get(self, subject: str) -> Company | None:
        return self._companies.get(subject)

    def company(self, subject: str) -> Company:
        """Like `get`, but an unknown subject gives a company with no fields."""
        return self._companies.get(subject) or Company(subject, {})

    def holders(self, field: str, code: str) -> list[Company]:
        """The companies that have this identifier now, or this name key."""
        key = f"{field} {code}"
        if not (subjects := self._holders.get(key)):
            return []
        return [company for company in map(self.company, subjects) if key in _keys(company, field)]

    def named(self, name: str) -> list[Company]:
        """The companies that have this name now, however its legal form is spelt."""
        return self.holders("name", name_key(name))

    def is_new(self, ticker: str, market: str, name: str | None) -> bool:
        """Whether no company has ever had this ticker or this name, even as its subject."""
        companies, holders = self._companies.get, self._holders.get
        return (
            holders(f"ticker {ticker}") is None
            and companies(ticker) is None
            and companies(f"{market}:{ticker}") is None
            and not (name and holders(f"name {name_key(name)}"))
        )

    def is_settled(self, subject: str) -> bool:
        """Whether a subject has no merger, question or decision."""
        return not (
            subject in self._merged or subject in self.questions or subject in self.decisions
        )

    def survivor(self, subject: str) -> str:
        """The company that a subject has finally merged into, or else the subject itself."""
        if subject not in self._merged:
            return subject
        chain = [subject]
        while (into := self.company(chain[-1]).merged_into) and into not in chain:
            chain.append(into)
        return chain[-1]

    def decided(self, subject: str, company: str) -> bool | None:
        """Whether a person has found two subjects to be one issuer. None if nobody has decided."""
        decision = self.decisions.get(subject, {}).get(company)
        return decision.value["same"] if decision else None

    def same_as(self, subject: str) -> str | None:
        """The company that a person last found this subject to be."""
        if subject not in self.decisions:
            return None
        decisions = self.decisions[subject].items()
        same = [(one.time, company) for company, one in decisions if one.value["same"]]
        return max(same)[1] if same else None

    def past(self, subject: str, field: str) -> list[Stated]:
        """Each name, sector or ticker that a company has been given, the present one first."""
        if self._store and subject not in self._histories_read:
            self._histories_read.add(subject)
            view = cast(View, State(self._store))  # Histories need no policy.
            for statement in in_effect(statements(view, COMPANIES, subject))[0]:
                for name, stated in _flat(json.decode(statement.data)).items():
                    self._remember(subject, name, Stated.at(statement.stamp, stated))
        now = self.company(subject).fields.get(field)
        earlier = [fact for name, fact in self._replaced.get(subject) or () if name == field]
        return [fact for fact in (now, *earlier) if fact and fact.value]

    def descriptions(self, subject: str) -> list[Description]:
        """The names that each source has given a company, with the sector and the authority."""
        company = self.company(subject)
        sectors = {fact.source: fact.value for fact in reversed(self.past(subject, "sector"))}
        listing = (company.fields.get(field) for field in ("listed", "ticker"))
        registers = {fact.source for fact in listing if fact and fact.priority == ORDINARY}
        found = []
        for name in self.past(subject, "name"):
            authority = Authority.TICKER
            if name.priority == ORDINARY or name.source in registers:
                authority = Authority.REGISTER
            elif company.value("ric") and company.fields["ric"].source == name.source:
                authority = Authority.RIC
            found.append(Description(name.value, sectors.get(name.source), name.source, authority))
        return list(dict.fromkeys(found))

    def learn(
        self, subject: str, data: Mapping[str, Any], time: int, source: str, priority: int | None
    ) -> None:
        """Update the directory with the data of an `esg.company.updated`."""
        rank = priority or ORDINARY
        self._merge(subject, {f: Stated(v, time, source, rank) for f, v in _flat(data).items()})

    def learn_question(self, subject: str, data: Mapping[str, Any], time: int, source: str) -> None:
        """Update the directory with the data of an `esg.match.questioned`."""
        self.questions[subject][data["company"]] = Stated(data, time, source, ORDINARY)

    def learn_event(self, raw: bytes, arrived: int) -> None:
        """Update the directory with an event, if it is valid and affects a company's identity."""
        if concerns_companies(raw) and isinstance(
            item := accept(Entry("", raw, arrived)), Accepted
        ):
            self._take(item)

    def refresh(self) -> None:
        """Rebuild the directory from the whole log, if it has met a retraction since loading."""
        if self._is_stale:
            self._clear()
            self._store = None  # The store's histories may still hold retracted events.
            done = self.log.retracted()
            for item in self.log.events(concerns_companies):
                if (key := (item.event.source, item.event.id)) not in done:
                    done.add(key)
                    self._take(item)
            self._is_stale = False

    def _take(self, item: Accepted) -> None:
        data, stamp = item.event.data, (item.time, item.event.source, item.priority)
        self._is_stale |= isinstance(data, EventRetracted)
        if isinstance(data, CompanyUpdated):
            self.learn(item.subject, data.model_dump(exclude_unset=True), *stamp)
        elif isinstance(data, CompanyMerged) and self.survivor(data.into) != item.subject:
            self._merge(item.subject, {"merged_into": Stated(data.into, *stamp)})
        elif isinstance(data, MatchDecided | MatchQuestioned) and data.company != item.subject:
            pairs = self.decisions if isinstance(data, MatchDecided) else self.questions
            stated = Stated(data.model_dump(), *stamp)
            if stated.beats(pairs[item.subject].get(data.company)):
                pairs[item.subject][data.company] = stated

    def _merge(self, subject: str, stated: dict[str, Stated]) -> None:
        before = self._companies.get(subject)
        if before is None:
            self.subjects.append(subject)
        company = Company(subject, self._updated(before, stated) if before else stated)
        if company == before:
            return
        self._companies[subject] = company
        if before and (name := before.fields.get("name")):
            self.named_by[name.source] -= 1
        if name := company.fields.get("name"):
            self.named_by[name.source] += 1
        if "merged_into" in stated:
            self._merged.add(subject)
        for key in _keys(company):
            if subject not in (subjects := self._holders.get(key) or ()):
                self._holders[key] = (*subjects, subject)

    def _updated(self, before: Company, stated: dict[str, Stated]) -> dict[str, Stated]:
        fields = dict(before.fields)
        for field, fact in stated.items():
            old = fields.get(field)
            if wins := fact.beats(old):
                fields[field] = fact
            if old and (old.value != fact.value or old.source != fact.source):
                self._remember(before.subject, field, old if wins else fact)
        return fields

    def _remember(self, subject: str, field: str, fact: Stated) -> None:
        if field in _REMEMBERED:
            known = self._replaced.get(subject) or ()
            if all((f, k.value, k.source) != (field, fact.value, fact.source) for f, k in known):
                self._replaced[subject] = (*known, (field, fact))

    def _load(self, store: Store) -> str:
        """Read the stored companies. Return the position in the log that they are current to."""
        # The cursor is read first, so an event applied meanwhile is seen twice and never missed.
        cursor = store.position().cursor
        for subject, raw in scan_table(store, COMPANIES.name):
            stated = {
                field.removeprefix("ids."): Stated.at(fact.stamp, fact.value)
                for field, fact in COMPANIES.decode(raw).items()
                if field in _DETAILS or "." in field
            }
            self._merge(subject, stated)
        for rows, pairs in ((QUESTIONS, self.questions), (DECISIONS, self.decisions)):
            for subject, raw in scan_table(store, rows.name):
                fields = rows.decode(raw).items()
                pairs[subject] = {other: Stated.at(f.stamp, f.value) for other, f in fields}
        return cursor


def _flat(data: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that the directory keeps of an `esg.company.updated`."""
    fields = dict(data)
    if "ids" in fields:
        ids = fields.pop("ids")
        fields |= dict.fromkeys((*CODES, "ticker")) if ids is None else ids
    if fields.keys() <= _KEPT:
        return fields
    fields = {field: fields[field] for field in fields if field in _KEPT}
    if "other_ids" in data:
        fields |= {OTHER_ID + code: kind for code, kind in data["other_ids"].items()}
    return fields


def _keys(company: Company, only: str | None = None) -> Iterator[str]:
    """The keys under which the index lists a company, or at least those of one field."""
    if only in (None, "ticker") and (ticker := company.implied_ticker):
        yield f"ticker {ticker}"
    if only in (None, "name") and (name := company.value("name")):
        yield f"name {name_key(name)}"
    if company.fields.keys() <= _NOT_CODES:
        return
    for field, fact in company.fields.items():
        if fact.value and field in CODES:
            yield f"{field} {fact.value}"
        elif fact.value and field.startswith(OTHER_ID):
            yield f"{fact.value} {field.removeprefix(OTHER_ID)}"
