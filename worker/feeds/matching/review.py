"""Lists the matches that await a person, and records decisions, for the commands and pages."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, Literal, NamedTuple
from uuid import uuid4

from msgspec import json
from rapidfuzz import fuzz, process

from messages.errors import EsgError, shorten
from messages.events import parse_event
from messages.matching import MatchDecided
from worker.feeds.matching import names
from worker.feeds.matching.company import CODES, Company
from worker.feeds.matching.directory import TURN, Directory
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
    """Two subjects that may be one issuer. If they are, `company` is the subject that is kept."""

    subject: str
    name: str | None
    company: str
    company_name: str | None
    verdict: Literal["doubtful", "suggested", "refused"]
    evidence: str
    # Whether the subject's rows count for no company until the match is decided.
    held: bool
    decision: Decision | None

    @property
    def is_open(self) -> bool:
        return self.decision is None and self.verdict != "refused"


class _Suggestion(NamedTuple):
    pair: tuple[Company, Company]
    evidence: str


def matches(store: Store) -> list[Match]:
    """Every questioned, suggested or decided match, with the doubtful ones first."""
    directory = Directory(Log(store))
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for subject, decisions in directory.decisions.items():
        for company in decisions:
            found[subject, company] = {"verdict": "suggested", "evidence": "a person has decided"}
    for subject, company, evidence in _suggestions(directory):
        if directory.decided(company, subject) is None:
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

    A later decision on the same pair replaces this one. An invalid decision raises EsgError.
    """
    data = {"company": company, "same": same, "by": by, "reason": reason}
    envelope = {"specversion": "1.0", "id": str(uuid4()), "source": "review", "subject": subject}
    decision = json.encode(envelope | {"type": MatchDecided.event_type, "data": data})
    parse_event(decision)
    # No file may be matched against the companies while their facts move.
    turn = Lease(store, TURN)
    turn.acquire(lambda: None)
    try:
        directory = Directory(Log(store))
        _check(directory, subject, company, same=same)
        directory.learn_event(decision, max(time.time_ns() // 1000, store.now() * 1000))
        moves = map(json.encode, carry_out(subject, directory, Mover(directory.log)))
        return event_log.append_whole(store, [decision, *moves], 60)
    finally:
        turn.release()


def _check(directory: Directory, subject: str, company: str, *, same: bool) -> None:
    for name in (subject, company):
        if directory.get(name) is None and not directory.questions.get(name):
            raise EsgError(f"no company has the subject {shorten(name)}; `esg review` lists them")
    if subject == company:
        raise EsgError("expected two different subjects")
    merger = directory.company(subject).fields.get("merged_into")
    if directory.same_as(company) == subject or subject in directory.questions.get(company, {}):
        raise EsgError(f"name {company} first: it is the one that may be {subject}")
    if same and directory.survivor(company) == subject:
        raise EsgError(f"{company} has merged into {subject}")
    if same and merger and merger.source != SOURCE:
        raise EsgError(f"{subject} has merged into {merger.value}: retract that merger first")
    if same and (other := directory.same_as(subject)) not in (None, company):
        raise EsgError(f"{subject} was decided to be {other}: change that decision first")


def _match(directory: Directory, subject: str, company: str, question: dict[str, Any]) -> Match:
    own, other = directory.company(subject), directory.company(company)
    decision = None
    if stated := directory.decisions.get(subject, {}).get(company):
        data = stated.value
        decision = Decision(data["same"], data["by"], data["reason"], to_text(stated.time))
    ticker = f"both show the ticker {question['ticker']}; " if question.get("ticker") else ""
    # If no event describes the subject as a company, its facts count for no company.
    waits = not own.fields and decision is None
    return Match(
        subject,
        question.get("name") or own.name,
        company,
        other.name,
        question["verdict"],
        ticker + (question.get("evidence") or ""),
        waits or is_held(directory, subject, question),
        decision,
    )


def _suggestions(directory: Directory) -> Iterator[tuple[str, str, str]]:
    """Pairs of subjects in one market that only their names connect, with the evidence."""
    markets: dict[str | None, list[Company]] = defaultdict(list)
    for company in map(directory.company, directory.subjects):
        if company.name and not company.merged_into:
            markets[company.market].append(company)
    for companies in markets.values():
        for pair, evidence in (*_alike_names(companies), *_same_names(companies)):
            codes = ([company.identifiers(kind) for company in pair] for kind in ("lei", "msci"))
            if not any(mine and theirs and not mine & theirs for mine, theirs in codes):
                weaker, stronger = sorted(pair, key=_precedence)
                yield weaker.subject, stronger.subject, evidence


def _same_names(companies: list[Company]) -> Iterator[_Suggestion]:
    by_key = defaultdict(list)
    for company in companies:
        by_key[names.name_key(company.name)].append(company)
    for namesakes in by_key.values():
        for pair in combinations(namesakes[:10], 2):
            yield _Suggestion(pair, "the names are the same")


def _alike_names(companies: list[Company]) -> Iterator[_Suggestion]:
    """Pair each company that has no ticker with companies of a similar name from other sources."""
    stems = [names.stem(company.name) for company in companies]
    sources = [company.fields["name"].source for company in companies]
    tickers = {c.implied_ticker.lower(): at for at, c in enumerate(companies) if c.implied_ticker}

    @cache
    def rivals(source: str, length: int) -> dict[int, str]:
        """By index: the stems from other sources whose length lets them be alike enough."""
        return {
            other: stem
            for other, stem in enumerate(stems)
            if sources[other] != source
            and 200 * min(length, len(stem)) >= _SUGGESTED_FROM * (length + len(stem))
        }

    for company, stem, source in zip(companies, stems, sources, strict=True):
        if company.ticker:
            continue
        choices = rivals(source, len(stem))
        near = process.extract(stem, choices, scorer=fuzz.ratio, score_cutoff=_SUGGESTED_FROM)
        found = {
            other: f"the names are {percent:.0f}% alike without their legal forms"
            for alike, percent, other in near
            if list(filter(str.isdigit, alike)) == list(filter(str.isdigit, stem))
        }
        # If one source gives two issuers different names, they are taken to be different issuers.
        if stem in tickers and sources[tickers[stem]] != source:
            evidence = f"its name is the ticker {stem.upper()} and a legal form"
            found.setdefault(tickers[stem], evidence)
        for other, evidence in found.items():
            yield _Suggestion((company, companies[other]), evidence)


def _precedence(company: Company) -> tuple[bool, bool, int, str]:
    """Rank a company to choose which of two is kept: by ticker, then by code, then by age."""
    since = min(stated.time for stated in company.fields.values())
    has_code = any(map(company.value, CODES))
    has_ticker = bool(company.implied_ticker) and not company.is_placeholder
    return has_ticker, has_code and not has_ticker, -since, company.subject
