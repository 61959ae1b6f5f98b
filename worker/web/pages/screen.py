"""The best-in-class screen, as a page and as a file."""

from io import BytesIO
from operator import attrgetter
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from worker.reports.desk.reading import read
from worker.reports.desk.screen import TOP, screen, screen_tables, tally
from worker.reports.export import files
from worker.web.context import cached, refused_as
from worker.web.pages.downloads import download
from worker.web.paging import PageNumber, paged
from worker.web.rendering import Visit

router = APIRouter()

_COLUMNS = {
    name: attrgetter(name)
    for name in ("market", "sector", "rank", "company", "name", "esg", "cut_off", "outcome")
}


@router.get("/screen")
def best_in_class(
    visit: Visit,
    top: Annotated[float, Query(gt=0, le=100)] = TOP * 100,
    market: str = "",
    sector: str = "",
    listed: bool = False,
    everyone: bool = False,
    export: Literal["xlsx", "csv"] | None = None,
    sort: str = "",
    page: PageNumber = 1,
) -> Response:
    with refused_as(404):
        found = cached(
            visit.store, read, screen, top / 100, market=market or None, listed_only=listed
        )
    # The sector is chosen here, so that the form can offer the market's other sectors.
    sectors = sorted({one.sector or "" for one in found.companies}.union([sector]) - {""})
    companies = [one for one in found.companies if sector in ("", one.sector)]
    shown = [one for one in companies if everyone or one.outcome == "selected"]
    if export:
        suffix, file = f".{export}", BytesIO()
        files.write(screen_tables(shown, found.rules, suffix), suffix, file)
        return download(f"screen{suffix}", file.getvalue())
    everybody = visit.site.directories[visit.universe].listings()
    return visit.render(
        "screen.html",
        rules=found.rules,
        page=paged(shown, page, sort, _COLUMNS),
        selected=sum(one.outcome == "selected" for one in companies),
        tally=tally(companies),
        markets=sorted({one.market for one in everybody} - {""}),
        sectors=sectors,
        asked={"top": top, "market": market, "sector": sector, "listed": listed, "all": everyone},
    )
