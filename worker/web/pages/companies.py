"""The table of companies, with its search."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response

from worker.web.directory import CompanyListing, searchable
from worker.web.paging import PageNumber, paged
from worker.web.rendering import Visit

router = APIRouter()

_COLUMNS: dict[str, Callable[[CompanyListing], Any]] = {
    "id": lambda one: one.id,
    "name": lambda one: one.name,
    "market": lambda one: one.market,
    "sector": lambda one: one.sector,
    "vendor": lambda one: one.score.figures and one.score.figures.vendor,
    "e": lambda one: one.score.figures and one.score.figures.e,
    "s": lambda one: one.score.figures and one.score.figures.s,
    "g": lambda one: one.score.figures and one.score.figures.g,
    "esg": lambda one: one.score.summary.esg,
}
_OTHER_NAMES = {"best": "-esg", "worst": "esg"}


@router.get("/companies")
def companies(
    visit: Visit,
    q: str = "",
    market: str = "",
    status: str = "",
    flag: str = "",
    sort: str = "",
    page: PageNumber = 1,
) -> Response:
    found = everyone = visit.site.directories[visit.universe].listings()
    if market:
        found = [one for one in found if one.market == market]
    if status:
        found = [one for one in found if one.score.summary.status == status]
    if flag:
        found = [one for one in found if flag in _kinds(one.score.summary.flags)]
    for word in searchable(q).split():
        found = [one for one in found if word in one.text]
    # Someone who types a ticker wants that company first.
    wanted = q.strip().casefold()
    found = sorted(found, key=lambda one: (one.id.casefold() != wanted, one.id))
    flags = {one.score.summary.flags for one in everyone}
    return visit.render(
        "companies.html",
        page=paged(found, page, _OTHER_NAMES.get(sort, sort), _COLUMNS),
        markets=sorted({one.market for one in everyone} - {""}),
        flags=sorted({flag}.union(*map(_kinds, flags)) - {""}),
        asked={"q": q, "market": market, "status": status, "flag": flag},
    )


def _kinds(flags: tuple[str, ...]) -> list[str]:
    """Return the flags' names, without the id that may follow a colon."""
    return [flag.partition(":")[0] for flag in flags]
