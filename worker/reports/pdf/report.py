"""Makes the PDF report on a company, a sector or a portfolio."""

from collections.abc import Iterable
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
from worker.reports.pdf import company, portfolio, sector
from worker.reports.pdf.blocks import Banner, Block, Document
from worker.reports.pdf.company_data import CompanyData
from worker.reports.pdf.history import read_history
from worker.reports.pdf.typeset import typeset
from worker.reports.text.words import clip
from worker.store import arrivals
from worker.store.health import backlog
from worker.store.store import Store

ReportKind = Literal["company", "sector", "portfolio"]

_SUBJECTS: dict[ReportKind, Table[Any]] = {
    "company": PROFILES,
    "sector": latest("sector"),
    "portfolio": HOLDINGS,
}
_COMPANY_PAGES = 2
_LATE_SECONDS = 60


def report(
    store: Store, subject: str, kind: ReportKind | None = None, benchmark: str | None = None
) -> bytes:
    """Make the PDF from the rows of one commit. `kind` chooses among subjects that share a name."""

    def compose(snapshot: Snapshot) -> tuple[Iterable[Document], str, int | None]:
        view = Reader(snapshot)
        found = _kind(view, snapshot, subject, kind, benchmark)
        until = to_text(arrivals.arrival_of(store, snapshot.position.cursor))
        footer = (
            f"{clip(subject, 40)} · Printed {datetime.now(UTC):%Y-%m-%d %H:%M} UTC · "
            f"Events received up to {until[:10]} {until[11:16]} UTC · "
            f"Universe {clip(store.universe, 30)} · "
            f"Policy {in_force(view.get(POLICY, ONLY)).digest}"
        )
        # A company's valuation signal has both its ESG score and its rule.
        history = read_history(store, view, subject, "valuation" if found == "company" else found)
        if found == "company":
            return company.drafts(CompanyData(view, subject), history), footer, _COMPANY_PAGES
        if found == "sector":
            return [sector.document(view, subject, history)], footer, None
        return [portfolio.document(view, subject, benchmark, history)], footer, None

    drafts, footer, most_pages = consistently(store, compose)
    late = _late(store)
    return typeset((replace(d, blocks=[*late, *d.blocks]) for d in drafts), footer, most_pages)


def _late(store: Store) -> list[Block]:
    """A warning if events have waited so long that the workers may have stopped."""
    if backlog(store)["backlog_age_seconds"] <= _LATE_SECONDS:
        return []
    words = "Events have been waiting for a worker for over a minute, and are not in it."
    return [Banner("This report may be out of date.", words, "bad")]


def _kind(
    view: Reader, snapshot: Snapshot, subject: str, asked: ReportKind | None, benchmark: str | None
) -> ReportKind:
    kinds = [kind for kind, rows in _SUBJECTS.items() if view.get(rows, subject)]
    if not kinds and any(f"{p.market}/{p.sector}" == subject for p in view.all(PROFILES).values()):
        kinds = ["sector"]
    if not kinds:
        _, lead, near = nothing_on(snapshot, subject).partition("; close to it: ")
        problem = f"{shorten(subject)} is no company, MARKET/sector or portfolio"
        raise UnknownSubject(problem + lead + near)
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
