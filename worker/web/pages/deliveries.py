"""What came in: deliveries, the inbox's failed and held files, and the matches to review."""

from fastapi import APIRouter, Request, Response

from worker.deliveries import listing
from worker.deliveries.inbox_files import inbox_files
from worker.feeds.matching.review import matches
from worker.feeds.settings import load_feed_settings
from worker.web.context import ChosenStore, Subject, refused_as, remembered, site_of
from worker.web.paging import PageNumber, paged
from worker.web.rendering import render

_PAGE = 30

router = APIRouter()


@router.get("/deliveries")
def deliveries(request: Request, store: ChosenStore, before: str = "") -> Response:
    with refused_as(400):
        listed = listing.recent(store, _PAGE, before or None)
    site = site_of(request)
    user = site.sessions.user(request)
    return render(
        request,
        "deliveries.html",
        store,
        deliveries=listed,
        older=listed[-1].id if len(listed) == _PAGE else None,
        drafts=site.drafts.of(user.name, store.universe) if user else [],
        held=inbox_files(store.universe, "held"),
        failed=inbox_files(store.universe, "failed"),
        has_inbox=load_feed_settings().inbox is not None,
    )


@router.get("/delivery")
def delivery(request: Request, store: ChosenStore, wanted: Subject) -> Response:
    with refused_as(404):
        found = listing.detail(store, wanted)
    return render(request, "delivery.html", store, found=found)


@router.get("/matches")
def review(
    request: Request, store: ChosenStore, everything: bool = False, page: PageNumber = 1
) -> Response:
    found = remembered(store, matches)
    waiting = [one for one in found if one.is_open]
    return render(
        request,
        "matches.html",
        store,
        page=paged(found if everything else waiting, page),
        waiting=len(waiting),
        closed=len(found) - len(waiting),
        everything=everything,
    )
