"""The pages for deliveries, the inbox's failed and held files, and the matches to review."""

from fastapi import APIRouter, Response

from worker.deliveries import listing
from worker.deliveries.inbox_files import inbox_files
from worker.feeds.matching.review import matches
from worker.feeds.settings import load_feed_settings
from worker.web.context import IdInQuery, cached, refused_as
from worker.web.paging import PageNumber, paged
from worker.web.rendering import Visit

_PAGE = 30

router = APIRouter()


@router.get("/deliveries")
def deliveries(visit: Visit, before: str = "") -> Response:
    with refused_as(400):
        listed = listing.recent(visit.store, _PAGE, before or None)
    user = visit.site.sessions.user(visit.request)
    return visit.render(
        "deliveries.html",
        deliveries=listed,
        older=listed[-1].id if len(listed) == _PAGE else None,
        drafts=visit.site.drafts.of(user.name, visit.universe) if user else [],
        held=inbox_files(visit.universe, "held"),
        failed=inbox_files(visit.universe, "failed"),
        has_inbox=load_feed_settings().inbox is not None,
    )


@router.get("/delivery")
def delivery(visit: Visit, wanted: IdInQuery) -> Response:
    with refused_as(404):
        found = listing.detail(visit.store, wanted)
    return visit.render("delivery.html", found=found)


@router.get("/matches")
def review(visit: Visit, everything: bool = False, page: PageNumber = 1) -> Response:
    found = cached(visit.store, matches)
    waiting = [one for one in found if one.is_open]
    return visit.render(
        "matches.html",
        page=paged(found if everything else waiting, page),
        waiting=len(waiting),
        closed=len(found) - len(waiting),
        everything=everything,
    )
