"""Lists the matches that await a person, and takes the decisions. Commands and pages call it."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, Literal
from uuid import uuid4

from msgspec import json
from rapidfuzz import fuzz, process

from messages.errors import EsgError, shorten
from messages.events import parse_event
from messages.matching import MatchDecided
from worker.feeds.matching import names
from worker.feeds.matching.directory import (
    CODES,
    TURN,
    Company,
    Directory,
    identifiers,
    is_placeholder,
    ticker_of,
    value,
)
from worker.feeds.matching.log import Log
from worker.feeds.matching.moving import SOURCE, Mover
from worker.feeds.matching.separation import carry_out, is_held
from worker.formulas.moments import to_text
from worker.store import event_log
from worker.store.lease import Lease
from worker.store.store import Store

# Two names that are this alike, in percent, are suggested as one issuer's.
_SUGGESTED_FROM = 92
_ORDER = ("doubtful", "suggested", "refused")


@dataclass(frozen=True)
class Decision:
    """What a person decided, and when."""

    same: bool
    by: str
    reason: str | None
    time: str


@dataclass(frozen=True)
class Match:
    """Two subjects that may be one issuer. If they are, `company` is the one that stays."""

    subject: str
    name: str | None
    company: str
    company_name: str | None
    verdict: Literal["doubtful", "suggested", "refused"]
    evidence: str
    # Whether the subject's rows count for nobody until it is decided.
    held: bool
    decision: Decision | None

    @property
    def is_open(self) -> bool:
        return self.decision is None and self.verdict != "refused"


def matches(store: Store) -> list[Match]:
    """Every questioned, suggested or decided match, with the doubtful ones first."""
    directory = Directory(store)
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for subject, decisions in directory.decisions.items():
        for company in decisions:
            found[subject, company] = {"verdict": "suggested", "evidence": "a person has decided"}
    for subject, company, evidence in _suggestions(directory):
        if company not in directory.decisions or subject not in directory.decisions[company]:
            found[subject, company] = {"verdict": "suggested", "evidence": evidence}
    for subject, questions in directory.questions.items():
        for company, question in questions.items():
            found[subject, company] = question.value
    listed = [_match(directory, *pair, question) for pair, question in found.items()]
    return sorted(listed, key=lambda one: (_ORDER.index(one.verdict), one.subject, one.company))


def decide(
    store: Store, subject: str, company: str, *, same: bool, by: str, reason: str | None = None
) -> list[str]:
    """Log a decision with the events that carry it out, and return their positions in the log.

    A later decision on the same pair replaces it. EsgError says why a decision cannot be taken.
    """
    data = {"company": company, "same": same, "by": by, "reason": reason}
    envelope = {"specversion": "1.0", "id": str(uuid4()), "source": "review", "subject": subject}
    decision = json.encode(envelope | {"type": MatchDecided.event_type, "data": data})
    parse_event(decision)
    # No file may be matched against the companies while their facts move.
    turn = Lease(store, TURN)
    turn.acquire(lambda: None)
    try:
        directory = Directory(store)
        _check(directory, subject, company, same=same)
        directory.learn_event(decision, max(time.time_ns() // 1000, store.now() * 1000))
        moves = map(json.encode, carry_out(subject, directory, Mover(Log(store))))
        return event_log.append_whole(store, [decision, *moves], 60)
    finally:
        turn.release()


def _check(directory: Directory, subject: str, company: str, *, same: bool) -> None:
    for name in (subject, company):
        if directory.get(name) is None and not directory.questions.get(name):
            raise EsgError(f"no company has the subject {shorten(name)}; `esg review` lists them")
    if subject == company:
        raise EsgError("expected two different subjects")
    merger = (directory.get(subject) or {}).get("merged_into")
    if directory.same_as(company) == subject or subject in directory.questions.get(company, {}):
        raise EsgError(f"name {company} first: it is the one that may be {subject}")
    if same and directory.survivor(company) == subject:
        raise EsgError(f"{company} has merged into {subject}")
    if same and merger and merger.source != SOURCE:
        raise EsgError(f"{subject} has merged into {merger.value}: retract that merger first")
    if same and (other := directory.same_as(subject)) not in (None, company):
        raise EsgError(f"{subject} was decided to be {other}: change that decision first")


def _match(directory: Directory, subject: str, company: str, question: dict[str, Any]) -> Match:
    own, other = (directory.get(name) or {} for name in (subject, company))
    said = directory.decisions.get(subject, {}).get(company)
    decision = None
    if said:
        answer = said.value
        decision = Decision(answer["same"], answer["by"], answer["reason"], to_text(said.time))
    ticker = f"both show the ticker {question['ticker']}; " if question.get("ticker") else ""
    # Without a company of its own, a subject's facts count for nobody.
    waits = not own and decision is None
    return Match(
        subject,
        question.get("name") or value(own, "name"),
        company,
        value(other, "name"),
        question["verdict"],
        ticker + (question.get("evidence") or ""),
        waits or is_held(directory, subject, question),
        decision,
    )


def _suggestions(directory: Directory) -> Iterator[tuple[str, str, str]]:
    """Pairs of companies in one market that only their names connect, with the evidence."""
    markets: dict[str | None, dict[str, Company]] = defaultdict(dict)
    for subject in directory.subjects:
        company = directory.get(subject) or {}
        if value(company, "name") and not value(company, "merged_into"):
            markets[value(company, "market")][subject] = company
    for companies in markets.values():
        for one, other, evidence in _alike(companies):
            pair = (companies[one], companies[other])
            codes = ([identifiers(company, kind) for company in pair] for kind in ("lei", "msci"))
            if not any(mine and theirs and not mine & theirs for mine, theirs in codes):
                weaker, stronger = sorted((one, other), key=lambda s: _standing(s, companies[s]))
                yield weaker, stronger, evidence


def _alike(companies: dict[str, Company]) -> Iterator[tuple[str, str, str]]:
    yield from _nearly_the_same(companies)
    by_key = defaultdict(list)
    for subject, company in companies.items():
        by_key[names.name_key(company["name"].value)].append(subject)
    for subjects in by_key.values():
        for one, other in combinations(subjects[:10], 2):
            yield one, other, "the names are the same"


def _nearly_the_same(companies: dict[str, Company]) -> Iterator[tuple[str, str, str]]:
    """Pair each company that has no ticker with those that another source names much alike."""
    tickers = {
        ticker.lower(): subject
        for subject, company in companies.items()
        if (ticker := ticker_of(subject, company))
    }
    stems = {subject: names.stem(company["name"].value) for subject, company in companies.items()}

    @cache
    def rivals(source: str, length: int) -> dict[str, str]:
        """The stems from other sources whose length lets them be alike enough."""
        return {
            other: stem
            for other, stem in stems.items()
            if companies[other]["name"].source != source
            and 200 * min(length, len(stem)) >= _SUGGESTED_FROM * (length + len(stem))
        }

    for subject, company in companies.items():
        if value(company, "ticker"):
            continue
        stem = stems[subject]
        choices = rivals(company["name"].source, len(stem))
        near = process.extract(stem, choices, scorer=fuzz.ratio, score_cutoff=_SUGGESTED_FROM)
        found = {
            other: f"the names are {percent:.0f}% alike without their legal forms"
            for alike, percent, other in near
            if list(filter(str.isdigit, alike)) == list(filter(str.isdigit, stem))
        }
        if listed := tickers.get(stem):
            found.setdefault(listed, f"its name is the ticker {stem.upper()} and a legal form")
        for other, evidence in found.items():
            # A source that names two issuers differently knows that they are two.
            if companies[other]["name"].source != company["name"].source:
                yield subject, other, evidence


def _standing(subject: str, company: Company) -> tuple[bool, bool, int, str]:
    """Orders a pair so that the second stays: it has a ticker, or a code, or it is the older."""
    since = min(fact.time for fact in company.values())
    has_code = any(value(company, kind) for kind in CODES)
    has_ticker = bool(ticker_of(subject, company)) and not is_placeholder(subject, company)
    return has_ticker, has_code and not has_ticker, -since, subject
