"""The table of portfolios, and a portfolio's page."""

from fastapi import APIRouter, Request, Response

from messages.errors import EsgError
from worker.reports.desk.portfolio import portfolio, portfolios
from worker.reports.desk.reading import read
from worker.web.context import ChosenStore, Subject, refused_as
from worker.web.rendering import render

router = APIRouter()


@router.get("/portfolios")
def all_portfolios(request: Request, store: ChosenStore) -> Response:
    return render(request, "portfolios.html", store, portfolios=read(store, portfolios))


@router.get("/portfolio")
def one_portfolio(
    request: Request, store: ChosenStore, subject: Subject, benchmark: str = ""
) -> Response:
    problem = None
    try:
        found = read(store, portfolio, subject, benchmark or None)
    except EsgError as error:
        # A benchmark that cannot be compared is no reason to hide the holdings.
        with refused_as(404):
            found, problem = read(store, portfolio, subject), str(error)
    others = [name for name in read(store, portfolios) if name != subject]
    shown = {"found": found, "benchmark": benchmark, "problem": problem, "others": others}
    return render(request, "portfolio.html", store, **shown)
