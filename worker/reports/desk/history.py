"""Says why each signal in a subject's history went out."""

from collections.abc import Iterator, Sequence
from typing import Any

from msgspec import convert, json

from messages.portfolio import PortfolioHoldings
from worker.audit.history import PastSignal
from worker.engine.history import statements_by
from worker.engine.intake import EventId
from worker.methodologies.gpf.rules.credit import BONDS
from worker.methodologies.gpf.rules.scores import SECTOR_MEMBERS
from worker.methodologies.portfolios.rules.books import HOLDINGS
from worker.reports.desk.causes import CauseFinder, sentence
from worker.reports.desk.period import SentSignal, Valuation, events_of
from worker.reports.desk.portfolio import company_weights
from worker.reports.desk.reading import Reader
from worker.store.store import Store


def reasons(store: Store, subject: str, changes: Sequence[PastSignal]) -> Iterator[str]:
    """Yield a sentence on the causes of each signal. A sentence is built only when requested."""
    view, is_current = Reader(store), not store.version().outdated
    # Before an upgrade, the rows that relate one subject to another cannot be read.
    streams = {change.stream for change in changes} if is_current else set()
    members = _ever_held(view, subject, changes) if "portfolio" in streams else set()
    if "sector" in streams:
        members.update(view.all(SECTOR_MEMBERS.of(subject.partition("/")[2])))
    causes = CauseFinder.with_minimums(
        store, view.peer_groups({subject, *members}) if streams else ()
    )

    def reason(change: PastSignal) -> str:
        if is_current and change.stream in ("score", "valuation"):
            return sentence(causes.of(subject, [convert(change.signal, SentSignal[Valuation])]))
        signals = [convert(change.signal, SentSignal[dict[str, Any]])]
        if is_current and change.stream in ("portfolio", "sector"):
            return sentence(causes.of_group(subject, members, signals))
        return sentence(causes.about(subject, events_of(signals)))

    return map(reason, changes)


def _ever_held(view: Reader, portfolio: str, changes: Sequence[PastSignal]) -> set[str]:
    """Return the companies whose securities a portfolio holds now or held before."""
    sent = [
        EventId(cause.source, cause.id)
        for change in changes
        for cause in change.causes
        if (cause.type, cause.subject) == (PortfolioHoldings.event_type, portfolio)
    ]
    books = (json.decode(said.data) for said in statements_by(view, sent).values())
    held = {holding["id"] for book in books for holding in book["holdings"]}
    held |= {bond.value.issuer for bond in view.rows(BONDS, held).values()}
    today = view.get(HOLDINGS, portfolio)
    return held.union(company_weights(view, today.value) if today else ())
