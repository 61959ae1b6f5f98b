"""The table of portfolios, and a portfolio's page."""

from collections import Counter

from fastapi import APIRouter, Request, Response

from messages.errors import EsgError
from worker.reports.desk.portfolio import NO_EFFECT, portfolio, portfolios
from worker.web.context import ChosenStore, Subject, refused_as
from worker.web.rendering import render

router = APIRouter()


@router.get("/portfolios")
def all_portfolios(request: Request, store: ChosenStore) -> Response:
    return render(request, "portfolios.html", store, portfolios=portfolios(store))


@router.get("/portfolio")
def one_portfolio(
    request: Request, store: ChosenStore, subject: Subject, benchmark: str = ""
) -> Response:
    problem = None
    try:
        found = portfolio(store, subject, benchmark or None)
    except EsgError as error:
        # A benchmark that cannot be compared is no reason to hide the holdings.
        with refused_as(404):
            found, problem = portfolio(store, subject), str(error)
    reasons = Counter(one.no_effect for one in found.holdings if one.no_effect)
    return render(
        request,
        "portfolio.html",
        store,
        found=found,
        benchmark=benchmark,
        problem=problem,
        others=[name for name in portfolios(store) if name != subject],
        no_effect={reason: (count, NO_EFFECT[reason]) for reason, count in reasons.items()},
    )
