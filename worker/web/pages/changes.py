"""The front page: what changed since a date, and what needs the analyst's attention."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from fastapi import APIRouter, Request, Response

from messages.errors import EsgError
from worker.audit.past import parse_moment
from worker.deliveries.inbox_files import inbox_files
from worker.engine.state import SourceError
from worker.methodologies.gpf.rules.scores import ON_DEFAULT_WEIGHTS
from worker.reports.desk.cases import CaseChange
from worker.reports.desk.changes import MOVES, Change, Changes, changes
from worker.reports.desk.period import parse_start
from worker.reports.desk.portfolio import portfolios
from worker.reports.text.desk_words import HEADINGS
from worker.store import health
from worker.web.context import ChosenStore, site_of
from worker.web.paging import PageNumber, paged
from worker.web.rendering import render

_MOST_OF_A_KIND = 25

router = APIRouter()


@router.get("/")
def front_page(
    request: Request,
    store: ChosenStore,
    since: str = "",
    until: str = "",
    portfolio: str = "",
    kind: str = "",
    page: PageNumber = 1,
) -> Response:
    """With `kind`, the page lists every change of that kind and no other."""
    now, upgrade = datetime.now(UTC), health.upgrade(store)
    since = since or _last_working_day(now.date()).isoformat()
    # The backlog is read first, so that the page can tell when it has become out of date.
    shown: dict[str, Any] = {"backlog": health.backlog(store), "todo": upgrade["todo"]}
    shown |= {"found": None, "problem": None, "portfolios": [], "on_default_weights": 0}
    if not upgrade["needs_upgrade"]:
        [shown["on_default_weights"]] = store.sizes([ON_DEFAULT_WEIGHTS.name])
        shown["portfolios"] = list(portfolios(store))
        try:
            start, end = parse_start(since), parse_moment(until) if until else None
            moves = None if kind == "moved" else MOVES
            found = site_of(request).remembered.get(
                store, changes, start, end, portfolio=portfolio or None, moves=moves
            )
        except SourceError:
            raise
        except EsgError as error:
            shown["problem"] = str(error)
        else:
            shown |= {"found": found, "groups": _groups(found, kind, page)}
    response = render(
        request,
        "changes.html",
        store,
        asked={"since": since, "until": until, "portfolio": portfolio, "kind": kind},
        now=now,
        days_ago=lambda days: (now - timedelta(days)).date().isoformat(),
        held=len(inbox_files(store.universe, "held")),
        failed=len(inbox_files(store.universe, "failed")),
        **shown,
    )
    response.status_code = 400 if shown["problem"] else 200
    return response


def _last_working_day(today: date) -> date:
    """The weekday before today, so that Monday's page begins with Friday."""
    return today - timedelta({0: 3, 6: 2}.get(today.weekday(), 1))


def _groups(found: Changes, only: str, number: int) -> list[dict[str, Any]]:
    entries: list[Change | CaseChange] = [*found.companies, *found.cases]
    groups = []
    for kind, heading in HEADINGS.items():
        listed = [one for one in entries if one.kind == kind]
        if listed and only in ("", kind):
            page = paged(listed, number) if only else None
            groups.append(
                {
                    "kind": kind,
                    "heading": heading,
                    "are_cases": isinstance(listed[0], CaseChange),
                    "rows": page.rows if page else listed[:_MOST_OF_A_KIND],
                    "total": len(listed) + (found.moves_omitted if kind == "moved" else 0),
                    "page": page,
                }
            )
    return groups
