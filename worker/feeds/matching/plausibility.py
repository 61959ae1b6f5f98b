"""Checks that a row with a company's ticker is plausibly about that company."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from messages.errors import shorten
from worker.feeds.cells.sheet import Sheet
from worker.feeds.matching import evidence, separation
from worker.feeds.matching.company import CODES, Company
from worker.feeds.matching.directory import Directory
from worker.feeds.matching.evidence import Authority, Description, Finding
from worker.feeds.matching.names import name_key
from worker.feeds.matching.reference import THAILAND, CompanyRef
from worker.feeds.matching.separation import Displaced, is_held
from worker.feeds.rows import BadRow
from worker.feeds.scratch import LargeMap

# A function that yields every row's identifiers, or with True, only those of rows sharing a ticker.
Refs = Callable[[bool], Iterator[CompanyRef]]


class NameCheck:
    """Judges one sheet's rows against the companies whose tickers they show."""

    def __init__(
        self, directory: Directory, sheet: Sheet, displaced: dict[str, Displaced], refs: Refs | None
    ) -> None:
        self._directory, self._sheet, self._displaced = directory, sheet, displaced
        self._refs = refs

    def is_shared(self, market: str, ticker: str) -> bool:
        """Whether the sheet gives this ticker to several issuers."""
        return self._refs is not None and self._names.get(f"{market} {ticker}") == ""

    def own_subject(self, name: str, market: str | None) -> str:
        """The subject for an issuer known only by name. The name's first spelling is kept."""
        return self._questioned.get((market, name_key(name))) or f"{market or '?'}:{name}"

    def is_named(self, subject: str, name: str | None, unlike: str | None = None) -> bool:
        """Whether a company has had exactly this name, and the company `unlike` has not."""
        had = (name_key(fact.value) for fact in self._directory.past(subject, "name"))
        return bool(name and name_key(name) in had and not (unlike and self.is_named(unlike, name)))

    def fits(self, row: Description, subject: str, ticker: str) -> Finding:
        """Judge a row against every name that a company has had."""
        if self._directory.company(subject).name == row.name:
            return Finding("agreed")
        return evidence.best(row, self._directory.descriptions(subject), ticker)

    def question(
        self, row: Description, company: Company, market: str, ticker: str, number: int
    ) -> dict[str, Any] | None:
        """The question that keeps a row from the company with its ticker, or None if it fits."""
        if not company.name:
            return None
        subject = company.subject
        known = self._directory.descriptions(subject)
        peers = [other for other in known if other.authority >= row.authority]
        finding = evidence.best(row, peers, ticker)
        may_be_vouched_for = finding.verdict != "agreed" and row.authority < Authority.REGISTER
        if may_be_vouched_for and evidence.best(row, known, ticker).verdict == "agreed":
            return None
        if not finding.passes:
            if row.authority < Authority.REGISTER and not self._is_renamed(row, known):
                return separation.ask(subject, finding, row.name, market, ticker)
            self._sheet.note(f"{subject} is taken to be renamed {shorten(row.name)}", None, number)
        elif self._directory.decided(self.own_subject(row.name, market), subject) is False:
            return separation.ask(subject, Finding("refused"), row.name, market, ticker)
        # Check weaker sources, unless an equal source named the company and a code may link them.
        if not (peers and any(company.value(kind) for kind in ("isin", "lei", "msci"))):
            for other in known:
                is_weaker = other.authority < row.authority and other.source.startswith("file/")
                if is_weaker and evidence.best(other, peers, ticker).verdict != "agreed":
                    self._displace(other, row, subject, market, ticker, number)
        return None

    def note(self, subject: str, question: dict[str, Any], number: int) -> None:
        """Tell the sender that a questioned row is held or kept apart, unless that is decided."""
        company = question["company"]
        if self._directory.decided(subject, company) is None:
            held = is_held(self._directory, subject, question)
            outcome = "is held" if held else "is kept apart"
            self._sheet.note(
                f"{shorten(question['name'])} {outcome} as {subject}, and does not count for "
                f"{company}: {question['evidence']}. `esg review` decides",
                None,
                number,
            )

    def note_duplicates(self, subject: str, ref: CompanyRef, row: int) -> None:
        """Warn if the user's own subject may repeat a company that is already known."""
        for kind in (*CODES, "ticker"):
            code = getattr(ref, kind) or (subject.upper() if kind == "ticker" else None)
            for other in self._directory.holders(kind, code) if code else ():
                alike = kind != "ticker" or other.market == ref.market
                if other.subject != subject and alike and not other.is_placeholder:
                    cause = f"{other.subject} has the {kind} {code} too"
                    self._sheet.note(f"{cause}. If it is {subject}, use its subject", None, row)

    def _displace(
        self,
        old: Description,
        row: Description,
        company: str,
        market: str,
        ticker: str,
        number: int,
    ) -> None:
        versions = [d for d in self._directory.descriptions(company) if d.source == old.source]
        finding = evidence.best(row, versions, ticker)
        if finding.passes:
            return
        subject = self.own_subject(old.name, market)
        if subject not in self._displaced and not self._directory.decided(subject, company):
            question = separation.ask(company, finding, old.name, market, ticker)
            self._displaced[subject] = Displaced(subject, old, question)
            self.note(subject, question, number)

    def _is_renamed(self, row: Description, known: list[Description]) -> bool:
        """Whether a vendor's whole export has a new name for a company, in the same sector."""
        was = [other for other in known if other.source == row.source]
        if not (self._refs and was and was[0].sector == row.sector):
            return False
        return self._repeated_names * 2 >= self._directory.named_by[row.source]

    @cached_property
    def _repeated_names(self) -> int:
        refs = self._refs(False) if self._refs else ()
        return sum(bool(self._directory.named(r.name or "")) for r in refs)

    @cached_property
    def _questioned(self) -> dict[tuple[str | None, str], str]:
        return {
            (one.value.get("market"), name_key(one.value["name"])): subject
            for subject, questions in self._directory.questions.items()
            for one in questions.values()
        }

    @cached_property
    def _names(self) -> LargeMap[str, str]:
        """By market and ticker: the one name that the sheet gives it, or "" if it gives several."""
        found: LargeMap[str, str] = LargeMap()
        for ref in self._refs(True) if self._refs else ():
            if ref.ticker and ref.name:
                key = f"{ref.market} {ref.ticker}"
                first = found.get(key)
                if first is None:
                    found[key] = ref.name
                elif first and name_key(first) != name_key(ref.name):
                    found[key] = ""
        return found


def former_holders(directory: Directory, ref: CompanyRef, market: str) -> list[str]:
    """The companies that had the row's ticker, and have since merged or taken another."""
    ticker = ref.ticker or ""
    named = directory.named(ref.name) if ref.name else ()
    by_subject = map(directory.company, (ticker, f"{market}:{ticker}"))
    candidates = {c.subject: c for c in (*directory.holders("ticker", ticker), *by_subject, *named)}
    found = []
    for subject, company in candidates.items():
        if not company.fields or company.market not in (market, None):
            continue
        if company.implied_ticker == ticker:
            had = bool(company.merged_into)
        else:
            earlier = (fact.value for fact in directory.past(subject, "ticker"))
            had = subject in (ticker, f"{market}:{ticker}") or ticker in earlier
        if had and not differs(ref, company, ("lei", "msci")):
            found.append(subject)
    return found


def differs(ref: CompanyRef, company: Company, kinds: tuple[str, ...]) -> bool:
    """Whether the row and the company have different identifiers of one of these kinds."""
    for kind in kinds:
        if (mine := getattr(ref, kind)) and (theirs := company.identifiers(kind)):
            # The first six characters of a Thai ISIN name the issuer, and the rest the line.
            length = 6 if kind == "isin" and mine.startswith(THAILAND) else None
            if mine[:length] not in {code[:length] for code in theirs}:
                return True
    return False


def ambiguous(what: str, companies: list[Company]) -> BadRow:
    shown = ", ".join(map(repr, sorted(company.subject for company in companies)[:5]))
    return BadRow(f"ambiguous: {what} to {len(companies)} companies ({shown}). Give one's subject")
