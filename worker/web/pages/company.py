"""A company's page, its history, its whole calculation and its bonds."""

from typing import Any

from fastapi import APIRouter, HTTPException, Response
from msgspec import json

from messages.errors import shorten
from messages.signals import NEWS, SIGNAL_TYPES
from worker.audit.explain import UnknownSubject, explain
from worker.audit.history import history
from worker.methodologies.issuers.rules.families import CHILDREN, ancestors
from worker.reports.desk.bonds import ranking
from worker.reports.desk.charts import score_bars
from worker.reports.desk.company import CompanyDetails
from worker.reports.desk.history import reasons
from worker.reports.desk.origins import origins
from worker.reports.desk.reading import Reader, read
from worker.reports.text.summaries import stream_of
from worker.store import results
from worker.web.context import IdInQuery, refused_as
from worker.web.directory import names_on_record
from worker.web.paging import PageNumber, paged
from worker.web.rendering import Visit

_MOST_SIGNALS = 200
_MOST_NOTICES = 10

router = APIRouter()


@router.get("/company")
def company(visit: Visit, subject: IdInQuery) -> Response:
    """A company's page. Another subject, such as a bond, has only its signals."""
    shown = read(visit.store, _company, subject)
    signals = {
        stream_of(one): one for one in map(json.decode, results.current(visit.store, subject))
    }
    if not (signals or shown["about"].profile):
        raise HTTPException(404, f"nothing is known of {shorten(subject)}")
    notices = history(visit.store, subject, ["notice"])[::-1] if "notice" in signals else []
    return visit.render("company.html", signals=signals, notices=notices[:_MOST_NOTICES], **shown)


def _company(view: Reader, company: str) -> dict[str, Any]:
    about = CompanyDetails(view, company)
    attributions = origins(view, company) if about.score else []
    found = {s: data for s in SIGNAL_TYPES if s not in NEWS and (data := view.signal(s, company))}
    flags = {flag for data in found.values() for flag in data["flags"]}
    names = names_on_record(view, [company]).get(company, ())
    return {
        "about": about,
        "other_names": [name for name in names if name != about.name],
        "parent": next(ancestors(view, company, about.profile), None),
        "subsidiaries": view.get(CHILDREN, company) or [],
        "results": found,
        "flags": sorted(flags.union(about.score.summary.flags if about.score else ())),
        "score_bars": score_bars(view, company),
        "attributions": attributions,
    }


@router.get("/history")
def subject_history(visit: Visit, subject: IdInQuery) -> Response:
    """A subject's history. Its own page loads it later, since it may read the archive."""
    changes = history(visit.store, subject)[::-1]
    rows = list(zip(changes[:_MOST_SIGNALS], reasons(visit.store, subject, changes), strict=False))
    return visit.render("history.html", subject=subject, rows=rows, total=len(changes))


@router.get("/explain")
def derivation(visit: Visit, subject: IdInQuery) -> Response:
    with refused_as(404, UnknownSubject):
        explained = explain(visit.store, subject)
    return visit.render("explain.html", subject=subject, explained=explained)


@router.get("/bonds")
def bonds(visit: Visit, issuer: str = "", page: PageNumber = 1) -> Response:
    """The sets of like bonds, or only those that hold a bond of one issuer."""
    found = read(visit.store, ranking)
    sets = {row["set"] for row in found.rows if issuer in ("", row["issuer"])}
    rows = paged([row for row in found.rows if row["set"] in sets], page)
    return visit.render("bonds.html", page=rows, left_out=found.left_out, issuer=issuer)
