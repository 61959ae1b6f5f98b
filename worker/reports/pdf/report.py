"""Makes the PDF report on a company, a sector or a portfolio."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any, Literal

from msgspec.structs import replace

from messages.errors import EsgError, shorten
from worker.audit.explain import UnknownSubject, nothing_on
from worker.audit.snapshot import Snapshot, consistently
from worker.engine.policy import POLICY, in_force
from worker.engine.publishing import latest
from worker.engine.tables import ONLY, Table
from worker.formulas.moments import to_text
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.portfolios.rules.books import HOLDINGS
from worker.reports.desk.reading import Reader
from worker.reports.pdf import company, company_facts, portfolio, sector
from worker.reports.pdf.blocks import Banner, Block, Document
from worker.reports.pdf.history import Past, past
from worker.reports.pdf.typeset import typeset
from worker.reports.pdf.words import clip
from worker.store import arrivals
from worker.store.health import backlog
from worker.store.store import Store

Kind = Literal["company", "sector", "portfolio"]

_SUBJECTS: dict[Kind, Table[Any]] = {
    "company": PROFILES,
    "sector": latest("sector"),
    "portfolio": HOLDINGS,
}
# The stream whose ESG score is a subject's history.
_STREAMS = {"company": "valuation", "sector": "sector", "portfolio": "portfolio"}
_COMPANY_PAGES = 2
_LATE_SECONDS = 60


def report(
    store: Store, subject: str, kind: Kind | None = None, benchmark: str | None = None
) -> bytes:
    """The PDF, with every figure as one commit left it. `kind` settles a name that is shared."""

    def gather(snapshot: Snapshot) -> tuple[Kind, int, str, Callable[[Past], Iterable[Document]]]:
        view = Reader(snapshot)
        found = _kind(view, snapshot, subject, kind, benchmark)
        signal = view.get(latest(_STREAMS[found]), subject)
        arrived = arrivals.arrival_of(store, snapshot.position.cursor)
        until = to_text(arrived)[:16].replace("T", " ")
        footer = (
            f"{clip(subject, 40)} · Printed {datetime.now(UTC):%Y-%m-%d %H:%M} UTC · "
            f"Events received up to {until} UTC · Universe {clip(store.universe, 30)} · "
            f"Policy {in_force(view.get(POLICY, ONLY)).digest}"
        )
        version = signal.version if signal else 0
        return found, version, footer, _drafts(view, found, subject, benchmark)

    found, version, footer, drafts = consistently(store, gather)
    history = past(store, subject, _STREAMS[found], version)
    late = _late(store)
    documents = (replace(draft, blocks=[*late, *draft.blocks]) for draft in drafts(history))
    return typeset(documents, footer, _COMPANY_PAGES if found == "company" else None)


def _late(store: Store) -> list[Block]:
    """A warning if events have waited so long that the workers may have stopped."""
    if backlog(store)["backlog_age_seconds"] <= _LATE_SECONDS:
        return []
    words = "Events have been waiting for a worker for over a minute, and are not in it."
    return [Banner("This report may be out of date.", words, "bad")]


def _drafts(
    view: Reader, kind: Kind, subject: str, benchmark: str | None
) -> Callable[[Past], Iterable[Document]]:
    """Read all that a report needs but its history, which never changes and so can wait."""
    if kind == "company":
        facts = company_facts.gather(view, subject)
        return lambda history: company.drafts(facts, history)
    if kind == "sector":
        in_sector = sector.gather(view, subject)
        return lambda history: [sector.document(in_sector, history)]
    held = portfolio.gather(view, subject, benchmark)
    return lambda history: [portfolio.document(held, history)]


def _kind(
    view: Reader, snapshot: Snapshot, subject: str, asked: Kind | None, benchmark: str | None
) -> Kind:
    kinds = [kind for kind, rows in _SUBJECTS.items() if view.get(rows, subject)]
    if not kinds and any(f"{p.market}/{p.sector}" == subject for p in view.all(PROFILES).values()):
        kinds = ["sector"]
    if not kinds:
        hint = nothing_on(snapshot, subject).partition("; close to it: ")
        problem = f"{shorten(subject)} is no company, sector (such as TH/Energy) or portfolio"
        raise UnknownSubject(problem + hint[1] + hint[2])
    if asked and asked not in kinds:
        raise UnknownSubject(f"{shorten(subject)} is a {kinds[0]}, and not a {asked}")
    kinds = [asked] if asked else kinds
    if benchmark is not None:
        if "portfolio" not in kinds:
            raise EsgError(f"only a portfolio has a benchmark: {shorten(subject)} is a {kinds[0]}")
        return "portfolio"
    if len(kinds) > 1:
        raise EsgError(f"{shorten(subject)} is a {' and a '.join(kinds)}: choose with --kind")
    return kinds[0]
