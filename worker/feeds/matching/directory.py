"""The companies known so far, by each of their identifiers, and the matches under review."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, cast

from msgspec import Struct, json

from messages.gpf import CompanyMerged, CompanyUpdated
from messages.matching import MatchDecided, MatchQuestioned
from worker.engine.facts import ORDINARY, Stamp
from worker.engine.graph import View
from worker.engine.history import in_effect, statements
from worker.engine.intake import Accepted, Entry
from worker.engine.state import State
from worker.feeds.matching import ric
from worker.feeds.matching.evidence import Authority, Description
from worker.feeds.matching.log import RETRACTED, Log, valid
from worker.feeds.matching.names import name_key
from worker.feeds.scratch import LargeMap
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.methodologies.issuers.rules.matches import DECISIONS, QUESTIONS
from worker.store import arrivals
from worker.store.file_state import scan_table
from worker.store.store import Store

CODES = ("isin", "lei", "msci", "ric", "trucost")
# The lease of the one sender that may match rows or move facts between companies.
TURN = "files:turn"

_OTHER = "other_ids."
_DETAILS = ("name", "market", "sector", "listed", "merged_into")
_NOT_CODES = {*_DETAILS, "ticker"}
_KEPT = {*_NOT_CODES, *CODES}
# The values that these fields had before still say something about a company.
_REMEMBERED = ("name", "sector", "ticker")
_TYPES = re.compile(rb"esg\.(?:company\.(?:updated|merged)|match\.|event\.retracted)")


class Stated(Struct, frozen=True, gc=False):
    """The value of a field, with the time and the source of the event that gave it."""

    value: Any
    time: int
    source: str
    priority: int

    @classmethod
    def at(cls, stamp: Stamp, value: Any) -> "Stated":
        return cls(value, stamp.time, stamp.source, stamp.priority)

    def beats(self, other: "Stated | None") -> bool:
        return other is None or (self.priority, self.time) >= (other.priority, other.time)


Company = dict[str, Stated]
# By subject, and then by the company that it may be: the data of the newest event.
Pairs = dict[str, dict[str, Stated]]


def concerns_companies(raw: bytes) -> bool:
    """Whether the directory may have to learn of an event."""
    return bool(_TYPES.search(raw))


def value(company: Company, field: str) -> Any:
    return company[field].value if field in company else None


def identifiers(company: Company, kind: str) -> set[str]:
    """All of a company's identifiers of one kind."""
    further = (f for f, fact in company.items() if fact.value == kind and f.startswith(_OTHER))
    return {value(company, kind), *(field.removeprefix(_OTHER) for field in further)} - {None}


def is_placeholder(subject: str, company: Company) -> bool:
    """Whether a vendor's file made this company from one identifier, with no ticker."""
    made = (company[kind] for kind in CODES if value(company, kind) == subject)
    return not value(company, "ticker") and any(stated.priority < ORDINARY for stated in made)


class Directory:
    """An index of companies. It includes events still in the log, so worker lag has no effect."""

    def __init__(self, store: Store | None) -> None:
        self._store = store
        self._clear()
        if store:
            self._load(store)
            self.refresh(Log(store))

    def _clear(self) -> None:
        self._companies: LargeMap[str, Company] = LargeMap(100_000)
        self._holders: LargeMap[str, tuple[str, ...]] = LargeMap()
        # By company: the fields and values that others have replaced.
        self._replaced: LargeMap[str, tuple[tuple[str, Stated], ...]] = LargeMap(100_000)
        self._recalled: set[str] = set()
        self._merged: set[str] = set()
        self._is_stale = False
        self.subjects: list[str] = []
        self.questions: Pairs = defaultdict(dict)
        self.decisions: Pairs = defaultdict(dict)
        # How many companies bear the name that each source gave them.
        self.named_by: Counter[str] = Counter()

    def get(self, subject: str) -> Company | None:
        return self._companies.get(subject)

    def holders(self, field: str, code: str) -> dict[str, Company]:
        """The companies that have this identifier now, or this name key."""
        key = f"{field} {code}"
        if not (subjects := self._holders.get(key)):
            return {}
        companies = ((s, self._companies.get(s) or {}) for s in subjects)
        return {s: company for s, company in companies if key in _keys(s, company, field)}

    def is_stranger(self, ticker: str, market: str, name: str | None) -> bool:
        """Whether no company has ever had this ticker or this name, even as its subject."""
        companies, holders = self._companies.get, self._holders.get
        return (
            holders(f"ticker {ticker}") is None
            and companies(ticker) is None
            and companies(f"{market}:{ticker}") is None
            and not (name and holders(f"name {name_key(name)}"))
        )

    def is_settled(self, subject: str) -> bool:
        """Whether no merger, question or decision bears on a subject."""
        return not (
            subject in self._merged or subject in self.questions or subject in self.decisions
        )

    def survivor(self, subject: str) -> str:
        """The company that this one has merged into in the end, or else itself."""
        if subject not in self._merged:
            return subject
        chain = [subject]
        while (into := value(self.get(chain[-1]) or {}, "merged_into")) and into not in chain:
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
        if self._store and subject not in self._recalled:
            self._recalled.add(subject)
            view = cast(View, State(self._store))  # histories need no policy
            for said in in_effect(statements(view, COMPANIES, subject))[0]:
                for name, stated in _flat(json.decode(said.data)).items():
                    self._remember(subject, name, Stated.at(said.stamp, stated))
        now = (self.get(subject) or {}).get(field)
        earlier = [fact for name, fact in self._replaced.get(subject) or () if name == field]
        return [fact for fact in (now, *earlier) if fact and fact.value]

    def descriptions(self, subject: str) -> list[Description]:
        """What each source has called a company."""
        company = self.get(subject) or {}
        sectors = {fact.source: fact.value for fact in reversed(self.past(subject, "sector"))}
        listing = (company.get(field) for field in ("listed", "ticker"))
        registers = {fact.source for fact in listing if fact and fact.priority == ORDINARY}
        found = []
        for name in self.past(subject, "name"):
            authority = Authority.TICKER
            if name.priority == ORDINARY or name.source in registers:
                authority = Authority.REGISTER
            elif value(company, "ric") and company["ric"].source == name.source:
                authority = Authority.RIC
            found.append(Description(name.value, sectors.get(name.source), name.source, authority))
        return list(dict.fromkeys(found))

    def learn(
        self, subject: str, data: Mapping[str, Any], time: int, source: str, priority: int | None
    ) -> None:
        """Take in the data of an `esg.company.updated`."""
        rank = priority or ORDINARY
        self._merge(subject, {f: Stated(v, time, source, rank) for f, v in _flat(data).items()})

    def learn_question(self, subject: str, data: Mapping[str, Any], time: int, source: str) -> None:
        """Take in the data of an `esg.match.questioned`."""
        self.questions[subject][data["company"]] = Stated(data, time, source, ORDINARY)

    def learn_event(self, raw: bytes, arrived: int) -> None:
        """Take in an event, if it is valid and bears on who a company is."""
        if concerns_companies(raw) and (item := valid(Entry("", raw, arrived))):
            self._is_stale |= item.event.type.encode() == RETRACTED
            self._take(item)

    def refresh(self, log: Log) -> None:
        """Start again from the log, if it has a retraction that the stored companies lack."""
        if self._is_stale:
            self._clear()
            self._store = None  # its histories may still hold what is retracted
            done = log.retracted()
            for entry in log:
                item = valid(entry) if concerns_companies(entry.raw) else None
                if item and (key := (item.event.source, item.event.id)) not in done:
                    done.add(key)
                    self._take(item)

    def _take(self, item: Accepted) -> None:
        data, stamp = item.event.data, (item.time, item.event.source, item.priority)
        if isinstance(data, CompanyUpdated):
            self.learn(item.subject, data.model_dump(exclude_unset=True), *stamp)
        elif isinstance(data, CompanyMerged) and self.survivor(data.into) != item.subject:
            self._merge(item.subject, {"merged_into": Stated(data.into, *stamp)})
        elif isinstance(data, MatchDecided | MatchQuestioned) and data.company != item.subject:
            pairs = self.decisions if isinstance(data, MatchDecided) else self.questions
            stated = Stated(data.model_dump(), *stamp)
            if stated.beats(pairs[item.subject].get(data.company)):
                pairs[item.subject][data.company] = stated

    def _merge(self, subject: str, stated: Company) -> None:
        before = self._companies.get(subject)
        if before is None:
            company = stated
            self.subjects.append(subject)
            if name := stated.get("name"):
                self.named_by[name.source] += 1
        elif (company := self._updated(subject, before, stated)) == before:
            return
        self._companies[subject] = company
        if "merged_into" in company:
            self._merged.add(subject)
        for key in _keys(subject, company):
            if subject not in (subjects := self._holders.get(key) or ()):
                self._holders[key] = (*subjects, subject)

    def _updated(self, subject: str, before: Company, stated: Company) -> Company:
        company = dict(before)
        for field, fact in stated.items():
            old = company.get(field)
            wins = fact.beats(old)
            if old and (old.value != fact.value or old.source != fact.source):
                self._remember(subject, field, old if wins else fact)
            if wins:
                if field == "name":
                    self.named_by[fact.source] += 1
                    if old:
                        self.named_by[old.source] -= 1
                company[field] = fact
        return company

    def _remember(self, subject: str, field: str, fact: Stated) -> None:
        if field in _REMEMBERED:
            known = self._replaced.get(subject) or ()
            if all((f, k.value, k.source) != (field, fact.value, fact.source) for f, k in known):
                self._replaced[subject] = (*known, (field, fact))

    def _load(self, store: Store) -> None:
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
        for entry in arrivals.entries(store, cursor):
            self.learn_event(entry.raw, entry.first_arrived or entry.arrived)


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
        fields |= {_OTHER + code: kind for code, kind in data["other_ids"].items()}
    return fields


def ticker_of(subject: str, company: Company) -> str | None:
    """A company's ticker. One that states none is commonly named by it."""
    ticker = value(company, "ticker")
    if not ticker and (code := value(company, "ric")):
        ticker = ric.split(code).ticker
    return (ticker or subject).upper() if ticker or ":" not in subject else None


def _keys(subject: str, company: Company, only: str | None = None) -> Iterator[str]:
    """The keys under which the index lists a company, or at least those of one field."""
    if only in (None, "ticker") and (ticker := ticker_of(subject, company)):
        yield f"ticker {ticker}"
    if only in (None, "name") and (name := value(company, "name")):
        yield f"name {name_key(name)}"
    if company.keys() <= _NOT_CODES:
        return
    for field, fact in company.items():
        if fact.value and field in CODES:
            yield f"{field} {fact.value}"
        elif fact.value and field.startswith(_OTHER):
            yield f"{fact.value} {field.removeprefix(_OTHER)}"
