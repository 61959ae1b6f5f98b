"""The front page: what changed since a date, and what needs the analyst's attention."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from fastapi import APIRouter, Response

from messages.errors import EsgError
from worker.audit.past import parse_moment
from worker.deliveries.inbox_files import inbox_files
from worker.engine.state import SourceError
from worker.methodologies.gpf.rules.scores import ON_DEFAULT_WEIGHTS
from worker.reports.desk.changes import HEADINGS, MOVES, changes
from worker.reports.desk.portfolio import portfolios
from worker.reports.desk.reading import read
from worker.store import health
from worker.web.paging import ListPage, PageNumber, rows_of
from worker.web.rendering import Visit

_MOST_OF_A_KIND = 25

router = APIRouter()


@router.get("/")
def front_page(
    visit: Visit,
    since: str = "",
    until: str = "",
    portfolio: str = "",
    kind: str = "",
    page: PageNumber = 1,
) -> Response:
    """With `kind`, the page lists every change of that kind and no other."""
    now, upgrade = datetime.now(UTC), health.upgrade(visit.store)
    since = since or _last_working_day(now.date()).isoformat()
    # The backlog is read first, so that the page can tell when it has become out of date.
    shown: dict[str, Any] = {"backlog": health.backlog(visit.store), "todo": upgrade["todo"]}
    shown |= {"found": None, "problem": None, "portfolios": [], "on_default_weights": None}
    if not upgrade["needs_upgrade"]:
        [shown["on_default_weights"]] = visit.store.sizes([ON_DEFAULT_WEIGHTS.name])
        shown["portfolios"] = list(read(visit.store, portfolios))
        try:
            start, end = parse_moment(since, starts=True), parse_moment(until) if until else None
            parts = _parts(kind, page)
            found = changes(visit.store, start, end, portfolio=portfolio or None, parts=parts)
            shown |= {"found": found, "page": ListPage([], page, found.totals.get(kind, 0))}
        except SourceError:
            raise
        except EsgError as error:
            shown["problem"] = str(error)
    return visit.render(
        "changes.html",
        400 if shown["problem"] else 200,
        headings=HEADINGS,
        asked={"since": since, "until": until, "portfolio": portfolio, "kind": kind},
        now=now,
        days_ago=lambda days: (now - timedelta(days)).date().isoformat(),
        held=len(inbox_files(visit.universe, "held")),
        failed=len(inbox_files(visit.universe, "failed")),
        **shown,
    )


def _last_working_day(today: date) -> date:
    """The weekday before today, so that Monday's page begins with Friday."""
    return today - timedelta({0: 3, 6: 2}.get(today.weekday(), 1))


def _parts(only: str, page: int) -> dict[str, slice]:
    """Choose the changes to list: the first few of each kind, or one page of the kind `only`."""
    if only:
        return dict.fromkeys(HEADINGS, slice(0)) | {only: rows_of(page)}
    return dict.fromkeys(HEADINGS, slice(_MOST_OF_A_KIND)) | {"moved": slice(MOVES)}
