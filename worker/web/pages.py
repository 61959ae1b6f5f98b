"""The console's pages. They only read."""

from collections.abc import Callable
from math import ceil
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from msgspec import json

from messages.errors import shorten
from messages.signals import SIGNAL_TYPES
from worker.audit.explain import UnknownSubject, explain
from worker.audit.history import history
from worker.audit.snapshot import consistently
from worker.store import dead_letters, health, results
from worker.web.company_page import company_page
from worker.web.context import ChosenStore, reader, site_of
from worker.web.directory import Listing
from worker.web.rendering import render
from worker.web.sector_page import sector_page

PAGE_SIZE = 100

router = APIRouter(dependencies=[Depends(reader)], include_in_schema=False)

Subject = Annotated[str, Query(alias="id")]

_ORDERS: dict[str, Callable[[Listing], Any]] = {
    "id": lambda one: one.id,
    "best": lambda one: (one.score.summary.esg is None, -(one.score.summary.esg or 0), one.id),
    "worst": lambda one: (one.score.summary.esg is None, one.score.summary.esg or 0, one.id),
}


@router.get("/")
def live(request: Request, store: ChosenStore) -> Response:
    others = [stream for stream in SIGNAL_TYPES if stream != "alert"]
    alerts = list(map(json.decode, results.newest(store, ["alert"], 10)))
    signals = list(map(json.decode, results.newest(store, others, 40)))
    backlog = health.backlog(store)
    return render(request, "live.html", store, backlog=backlog, alerts=alerts, signals=signals)


@router.get("/companies")
def companies(
    request: Request,
    store: ChosenStore,
    q: str = "",
    market: str = "",
    sort: Literal["id", "best", "worst"] = "id",
    page: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    everyone = site_of(request).directories[store.universe].listings()
    found = [one for one in everyone if one.market == market] if market else everyone
    for word in q.casefold().split():
        found = [one for one in found if word in one.text]
    return render(
        request,
        "companies.html",
        store,
        listings=sorted(found, key=_ORDERS[sort])[(page - 1) * PAGE_SIZE : page * PAGE_SIZE],
        found=len(found),
        markets=sorted({one.market for one in everyone} - {""}),
        search={"q": q, "market": market, "sort": sort},
        page=page,
        pages=ceil(len(found) / PAGE_SIZE),
    )


@router.get("/company")
def company(request: Request, store: ChosenStore, subject: Subject) -> Response:
    shown = consistently(store, lambda snapshot: company_page(snapshot, subject))
    if shown is None:
        raise HTTPException(404, f"nothing is known of {shorten(subject)}")
    return render(request, "company.html", store, **shown)


@router.get("/history")
def subject_history(request: Request, store: ChosenStore, subject: Subject) -> Response:
    """A subject's history. The company page loads it later, since it reads the whole record."""
    changes = history(store, subject)[::-1]
    return render(
        request, "history.html", store, subject=subject, changes=changes[:200], total=len(changes)
    )


@router.get("/explain")
def derivation(request: Request, store: ChosenStore, subject: Subject) -> Response:
    try:
        explained = explain(store, subject)
    except UnknownSubject as error:
        raise HTTPException(404, str(error)) from None
    return render(request, "explain.html", store, subject=subject, explained=explained)


@router.get("/sectors")
def sectors(request: Request, store: ChosenStore) -> Response:
    signals = map(json.decode, results.all_current(store, "sector"))
    return render(
        request, "sectors.html", store, sectors=[s for s in signals if s["data"]["companies"]]
    )


@router.get("/sector")
def sector(request: Request, store: ChosenStore, subject: Subject) -> Response:
    shown = consistently(store, lambda snapshot: sector_page(snapshot, subject))
    if shown is None:
        raise HTTPException(404, f"there is no sector {shorten(subject)}")
    return render(request, "sector.html", store, **shown)


@router.get("/operations")
def operations(request: Request, store: ChosenStore) -> Response:
    return render(
        request,
        "operations.html",
        store,
        backlog=health.backlog(store),
        queues=health.queues(store),
        risks=health.risks(health.server(store)),
        letters=dead_letters.newest(store, 50),
    )
