"""The best-in-class screen, as a page and as a file."""

from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from worker.reports.desk.reading import read
from worker.reports.desk.screen import TOP, save_screen, screen, tally
from worker.web.context import ChosenStore, refused_as, remembered, site_of
from worker.web.pages.downloads import download
from worker.web.paging import PageNumber, paged
from worker.web.rendering import render

router = APIRouter()

_COLUMNS = {
    name: attrgetter(name)
    for name in ("market", "sector", "rank", "company", "name", "esg", "cut_off", "outcome")
}


@router.get("/screen")
def best_in_class(
    request: Request,
    store: ChosenStore,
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
        found = remembered(
            store, read, screen, top / 100, market=market or None, listed_only=listed
        )
    # The sector is chosen here, so that the form can offer the market's other sectors.
    sectors = sorted({one.sector or "" for one in found.companies}.union([sector]) - {""})
    companies = [one for one in found.companies if sector in ("", one.sector)]
    shown = [one for one in companies if everyone or one.outcome == "selected"]
    if export:
        with TemporaryDirectory(prefix="esg-") as folder:
            save_screen(shown, found.rules, path := Path(folder, f"screen.{export}"))
            return download(path.name, path.read_bytes())
    everybody = site_of(request).directories[store.universe].listings()
    return render(
        request,
        "screen.html",
        store,
        rules=found.rules,
        page=paged(shown, page, sort, _COLUMNS),
        selected=sum(one.outcome == "selected" for one in companies),
        tally=tally(companies),
        markets=sorted({one.market for one in everybody} - {""}),
        sectors=sectors,
        asked={"top": top, "market": market, "sector": sector, "listed": listed, "all": everyone},
    )
