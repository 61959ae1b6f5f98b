"""The companies known so far, by each of their identifiers."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from messages.errors import InvalidEvent
from messages.events import parse_event
from messages.gpf import CompanyUpdated
from worker.feeds.cells.words import fold
from worker.feeds.matching import ric
from worker.feeds.spill import Spill
from worker.formulas.moments import DAY, to_micros
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.store import Store, to_entry

CODES = ("isin", "lei", "msci", "ric")

# By field: its value, with the time and the source of the event that stated it.
Company = dict[str, tuple[str | None, int, str]]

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
    return company[field][0] if field in company else None


def is_stand_in(subject: str, company: Company) -> bool:
    """Whether a vendor's file made it from one identifier, for want of anything better."""
    made = (company[kind] for kind in CODES if value(company, kind) == subject)
    return not value(company, "ticker") and any(time < DAY for _, time, _ in made)


class Directory:
    """It counts events that wait in the log as applied, so a slow worker changes no answer."""

    def __init__(self, store: Store | None) -> None:
        self._companies: Spill[Company] = Spill(100_000)
        self._holders: Spill[tuple[str, ...]] = Spill()
        # How many companies bear the name that each source gave them.
        self.named_by: Counter[str] = Counter()
        if store:
            self._load(store)

    def get(self, subject: str) -> Company | None:
        return self._companies.get(subject)

    def holders(self, field: str, code: str) -> dict[str, Company]:
        """The companies that have this identifier now, or this name key."""
        subjects = self._holders.get(f"{field} {code}")
        if not subjects:
            return {}
        companies = ((subject, self._companies.get(subject) or {}) for subject in subjects)
        return {s: company for s, company in companies if _codes(s, company).get(field) == code}

    def learn(self, subject: str, data: Mapping[str, Any], time: int, source: str) -> None:
        """Take in the data of an `esg.company.updated`."""
        ids = data.get("ids", {})
        stated: Company = {}
        for field in (*CODES, "ticker") if ids is None else ids:
            stated[field] = (ids and ids[field], time, source)
        for field in ("name", "market"):
            if field in data:
                stated[field] = (data[field], time, source)
        self._merge(subject, stated)

    def _merge(self, subject: str, stated: Company) -> None:
        before = self._companies.get(subject)
        company = dict(before or {})
        for field, fact in stated.items():
            if field not in company or fact[1] >= company[field][1]:
                if field == "name":
                    self.named_by[fact[2]] += 1
                    if field in company:
                        self.named_by[company[field][2]] -= 1
                    fact = (fact[0] and name_key(fact[0]), fact[1], fact[2])
                company[field] = fact
        if company == before:
            return
        self._companies[subject] = company
        for field, code in _codes(subject, company).items():
            key = f"{field} {code}"
            if subject not in (subjects := self._holders.get(key) or ()):
                self._holders[key] = (*subjects, subject)

    def _load(self, store: Store) -> None:
        # The cursor first: what is applied meanwhile is then seen twice, and not never.
        cursor = store.position().cursor
        for subject, raw in store.client.hscan_iter(store.key(COMPANIES.name), count=2000):
            stated: Company = {
                _KEPT[field]: (fact.value, fact.stamp.time, fact.stamp.source)
                for field, fact in COMPANIES.decode(raw).items()
                if field in _KEPT
            }
            self._merge(subject.decode(), stated)
        for entry_id, fields in store.scan(store.streams.events, cursor):
            if b"esg.company.updated" in fields.get(b"event", b""):
                entry = to_entry(entry_id, fields)
                self.learn_event(entry.raw, entry.first_arrived or entry.arrived)

    def learn_event(self, raw: bytes, arrived: int) -> None:
        try:
            event = parse_event(raw)
        except InvalidEvent:
            return  # the worker will refuse it too
        if isinstance(event.data, CompanyUpdated) and event.subject:
            time = to_micros(event.time) if event.time else arrived
            self.learn(event.subject, event.data.model_dump(exclude_unset=True), time, event.source)


def _codes(subject: str, company: Company) -> dict[str, str]:
    codes = {field: fact[0] for field, fact in company.items() if fact[0] and field != "market"}
    # A company that states no ticker is commonly named by one.
    ticker = codes.get("ticker") or ("ric" in codes and ric.split(codes["ric"])[1])
    if ticker or ":" not in subject:
        codes["ticker"] = (ticker or subject).upper()
    return codes
