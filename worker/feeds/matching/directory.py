"""The companies known so far, by each of their identifiers."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from messages.errors import InvalidEvent
from messages.events import parse_event
from messages.gpf import CompanyUpdated
from worker.engine.facts import ORDINARY
from worker.feeds.cells.words import fold
from worker.feeds.matching import ric
from worker.feeds.scratch import LargeMap
from worker.formulas.moments import to_micros
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.file_state import scan_table
from worker.store.store import Store, to_entry

CODES = ("isin", "lei", "msci", "ric")


class Stated(NamedTuple):
    """The value of a company's field, with the time and the source of the event that gave it."""

    value: str | None
    time: int
    source: str
    priority: int


Company = dict[str, Stated]

_KEPT = {"name": "name", "market": "market"} | {f"ids.{k}": k for k in (*CODES, "ticker")}
_LEGAL_FORMS = {
    "publiccompanylimited": "pcl",
    "publiccoltd": "pcl",
    "companylimited": "coltd",
    "limited": "ltd",
    "berhad": "bhd",
    "corporation": "corp",
    "incorporated": "inc",
}


def name_key(name: str) -> str:
    """One spelling for "PTT PCL" and "PTT Public Company Limited"."""
    key = fold(name)
    for form, short in _LEGAL_FORMS.items():
        if key.endswith(form):
            return key.removesuffix(form) + short
    return key


def value(company: Company, field: str) -> str | None:
    return company[field].value if field in company else None


def is_placeholder(subject: str, company: Company) -> bool:
    """Whether a vendor's file made this company from one identifier, with no ticker."""
    made = (company[kind] for kind in CODES if value(company, kind) == subject)
    return not value(company, "ticker") and any(stated.priority < ORDINARY for stated in made)


class Directory:
    """An index of companies. It includes events still in the log, so worker lag has no effect."""

    def __init__(self, store: Store | None) -> None:
        self._companies: LargeMap[Company] = LargeMap(100_000)
        self._holders: LargeMap[tuple[str, ...]] = LargeMap()
        # How many companies bear the name that each source gave them.
        self.named_by: Counter[str] = Counter()
        if store:
            self._load(store)

    def get(self, subject: str) -> Company | None:
        return self._companies.get(subject)

    def holders(self, field: str, code: str) -> dict[str, Company]:
        """The companies that have this identifier now, or this name key."""
        subjects = self._holders.get(f"{field} {code}") or ()
        companies = ((subject, self._companies.get(subject) or {}) for subject in subjects)
        return {s: company for s, company in companies if _codes(s, company).get(field) == code}

    def learn(
        self, subject: str, data: Mapping[str, Any], time: int, source: str, priority: int | None
    ) -> None:
        """Take in the data of an `esg.company.updated`."""
        ids = data.get("ids", {})
        stated: Company = {}
        for field in (*CODES, "ticker") if ids is None else ids:
            stated[field] = Stated(ids and ids[field], time, source, priority or ORDINARY)
        for field in ("name", "market"):
            if field in data:
                stated[field] = Stated(data[field], time, source, priority or ORDINARY)
        self._merge(subject, stated)

    def _merge(self, subject: str, stated: Company) -> None:
        before = self._companies.get(subject)
        company = dict(before or {})
        for field, fact in stated.items():
            if field not in company or (fact.priority, fact.time) >= (
                company[field].priority,
                company[field].time,
            ):
                if field == "name":
                    self.named_by[fact.source] += 1
                    if field in company:
                        self.named_by[company[field].source] -= 1
                    fact = fact._replace(value=fact.value and name_key(fact.value))
                company[field] = fact
        if company == before:
            return
        self._companies[subject] = company
        for field, code in _codes(subject, company).items():
            key = f"{field} {code}"
            if subject not in (subjects := self._holders.get(key) or ()):
                self._holders[key] = (*subjects, subject)

    def _load(self, store: Store) -> None:
        # The cursor is read first, so an event applied meanwhile is seen twice and never missed.
        cursor = store.position().cursor
        for subject, raw in scan_table(store, COMPANIES.name):
            stated: Company = {
                _KEPT[field]: Stated(
                    fact.value, fact.stamp.time, fact.stamp.source, fact.stamp.priority
                )
                for field, fact in COMPANIES.decode(raw).items()
                if field in _KEPT
            }
            self._merge(subject, stated)
        for entry_id, fields in store.scan(store.streams.events, cursor):
            if b"esg.company.updated" in fields.get(b"event", b""):
                entry = to_entry(entry_id, fields)
                self.learn_event(entry.raw, entry.first_arrived or entry.arrived)

    def learn_event(self, raw: bytes, arrived: int) -> None:
        """Take in an event, if it is a valid `esg.company.updated`."""
        try:
            event = parse_event(raw)
        except InvalidEvent:
            return  # the worker will refuse it too
        if isinstance(event.data, CompanyUpdated) and event.subject:
            time = to_micros(event.time) if event.time else arrived
            self.learn(
                event.subject,
                event.data.model_dump(exclude_unset=True),
                time,
                event.source,
                event.esgpriority,
            )


def _codes(subject: str, company: Company) -> dict[str, str]:
    codes = {f: fact.value for f, fact in company.items() if fact.value and f != "market"}
    # A company that states no ticker is commonly named by one.
    ticker = codes.get("ticker") or ("ric" in codes and ric.split(codes["ric"]).ticker)
    if ticker or ":" not in subject:
        codes["ticker"] = (ticker or subject).upper()
    return codes
