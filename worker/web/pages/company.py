"""A company's page, its history, its whole calculation and its bonds."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from msgspec import json

from messages.errors import shorten
from messages.signals import SIGNAL_TYPES
from worker.audit.explain import UnknownSubject, explain
from worker.audit.history import history
from worker.audit.snapshot import Snapshot, consistently
from worker.engine.facts import value_of
from worker.engine.publishing import latest
from worker.formulas.moments import to_text
from worker.methodologies.gpf.rules.overrides import IN_FORCE
from worker.methodologies.gpf.rules.scores import SCORES
from worker.methodologies.gpf.rules.valuation import EQUITY
from worker.methodologies.issuers.rules.companies import COMPANIES, PROFILES
from worker.methodologies.issuers.rules.families import CHILDREN, ancestors, predecessors
from worker.reports.desk.bonds import ranking
from worker.reports.desk.cases import cases_on_record
from worker.reports.desk.company import exclusions, override
from worker.reports.desk.origins import origins
from worker.reports.desk.reading import Reader
from worker.reports.desk.waterfall import price_bars, score_bars
from worker.web.context import ChosenStore, Subject
from worker.web.directory import names_on_record
from worker.web.paging import PageNumber, paged
from worker.web.rendering import render

_MOST_SIGNALS = 200
_MOST_NOTICES = 10

router = APIRouter()


@router.get("/company")
def company(request: Request, store: ChosenStore, subject: Subject) -> Response:
    shown = consistently(store, lambda snapshot: _company(snapshot, subject))
    if shown is None:
        raise HTTPException(404, f"nothing is known of {shorten(subject)}")
    credits, notices = [], []
    if shown["score"]:
        with suppress(UnknownSubject):  # It has never had a signal, so nothing is to be credited.
            credits = origins(store, subject)
    if "notice" in shown["signals"]:
        notices = history(store, subject, ["notice"])[::-1][:_MOST_NOTICES]
    return render(request, "company.html", store, credits=credits, notices=notices, **shown)


def _company(snapshot: Snapshot, company: str) -> dict[str, Any] | None:
    """The page's values, or None for an unknown subject. A bond, say, has only its signals."""
    view = Reader(snapshot)
    signals = {
        stream: json.decode(body)
        for stream in SIGNAL_TYPES
        if (body := snapshot.fetch(latest(stream).name, [company])[0])
    }
    fields, score = view.get(COMPANIES, company) or {}, view.get(SCORES, company)
    if not (signals or fields):
        return None
    results = {name: one for name, one in signals.items() if name not in ("alert", "notice")}
    flags = {flag for one in results.values() for flag in one["data"]["flags"]}
    name, profile = value_of(fields, "name"), view.get(PROFILES, company)
    merger, equity = profile and profile.merger, view.get(EQUITY, company)
    valuation = signals["valuation"]["data"] if "valuation" in signals else None
    return {
        "company": company,
        "name": name,
        "other_names": [n for n in names_on_record(view, [company]).get(company, ()) if n != name],
        "profile": profile,
        "parent": next(ancestors(view, company, profile), None),
        "subsidiaries": view.get(CHILDREN, company) or [],
        "merger": merger and {"into": merger.into, "day": to_text(merger.time)[:10]},
        "predecessors": predecessors(view, company),
        "score": score,
        "exclusions": exclusions(view, company),
        "override": override(view, company),
        # It can be in force with no effect, while the company has no score.
        "own_override": view.get(IN_FORCE, company),
        "inputs": equity and equity.value,
        "signals": signals,
        "results": results,
        "valuation": valuation,
        "flags": sorted(flags.union(score.summary.flags if score else ())),
        "score_bars": score_bars(view, company),
        "price_bars": price_bars(valuation) if valuation else [],
        "cases": cases_on_record(view, company),
    }


@router.get("/history")
def subject_history(request: Request, store: ChosenStore, subject: Subject) -> Response:
    """A subject's history. Its own page loads it later, since it may read the archive."""
    changes = history(store, subject)[::-1]
    shown, total = changes[:_MOST_SIGNALS], len(changes)
    return render(request, "history.html", store, subject=subject, changes=shown, total=total)


@router.get("/explain")
def derivation(request: Request, store: ChosenStore, subject: Subject) -> Response:
    try:
        explained = explain(store, subject)
    except UnknownSubject as error:
        raise HTTPException(404, str(error)) from None
    return render(request, "explain.html", store, subject=subject, explained=explained)


@router.get("/bonds")
def bonds(request: Request, store: ChosenStore, issuer: str = "", page: PageNumber = 1) -> Response:
    """The sets of like bonds, or only those that hold a bond of one issuer."""
    found = ranking(store)
    sets = {row["set"] for row in found.rows if issuer in ("", row["issuer"])}
    rows = paged([row for row in found.rows if row["set"] in sets], page)
    return render(request, "bonds.html", store, page=rows, left_out=found.left_out, issuer=issuer)
