"""The table of portfolios, and a portfolio's page."""

from fastapi import APIRouter, Response

from messages.errors import EsgError
from worker.reports.desk.portfolio import portfolio, portfolios
from worker.reports.desk.reading import read
from worker.web.context import IdInQuery, refused_as
from worker.web.rendering import Visit

router = APIRouter()


@router.get("/portfolios")
def all_portfolios(visit: Visit) -> Response:
    return visit.render("portfolios.html", portfolios=read(visit.store, portfolios))


@router.get("/portfolio")
def one_portfolio(visit: Visit, subject: IdInQuery, benchmark: str = "") -> Response:
    problem = None
    try:
        found = read(visit.store, portfolio, subject, benchmark or None)
    except EsgError as error:
        # A benchmark that cannot be compared is no reason to hide the holdings.
        with refused_as(404):
            found, problem = read(visit.store, portfolio, subject), str(error)
    others = [name for name in read(visit.store, portfolios) if name != subject]
    shown = {"found": found, "benchmark": benchmark, "problem": problem, "others": others}
    return visit.render("portfolio.html", **shown)
