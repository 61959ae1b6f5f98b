"""The dependencies that the routes share: the chosen universe, and the access checks."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Annotated, Any, TypeVar, cast

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPBearer

from messages.errors import EsgError, unknown
from worker.engine.state import SourceError
from worker.settings import Settings
from worker.store.address import Address
from worker.store.store import Store
from worker.web.access import Access
from worker.web.directory import SearchDirectory
from worker.web.sessions import Sessions
from worker.web.writing.actions import Actions
from worker.web.writing.drafts import Drafts

T = TypeVar("T")


class Site:
    """One server's settings and connections."""

    def __init__(self, settings: Settings, access: Access) -> None:
        self.access = access
        self.sessions = Sessions(access.users)
        self.drafts = Drafts(settings.web_upload_mb, settings.web_upload_minutes)
        self.actions = Actions()
        self.address = Address.of(settings)
        client = self.address.connect()
        self.stores = {name: Store(client, name, settings.archive_root) for name in settings.served}
        self.directories = {name: SearchDirectory(store) for name, store in self.stores.items()}


def site_of(request: Request) -> Site:
    return cast(Site, request.app.state.site)


def require_reader(request: Request) -> None:
    """Require a signed-in user, a request on loopback, or the token."""
    site = site_of(request)
    if not site.sessions.user(request):
        site.access.require_reader(request)


def require_token(
    request: Request, _: Annotated[object, Depends(HTTPBearer(auto_error=False))]
) -> None:
    """Require the token. The second argument puts the scheme into the OpenAPI document."""
    site_of(request).access.require_writer(request)


def _store(
    request: Request,
    universe: Annotated[str | None, Query(description="Default: the first served.")] = None,
) -> Store:
    stores = site_of(request).stores
    if universe and universe not in stores:
        raise HTTPException(404, unknown("universe", universe, stores))
    store = stores[universe or next(iter(stores))]
    store.position()  # This refuses a newer format.
    return store


ChosenStore = Annotated[Store, Depends(_store)]
IdInQuery = Annotated[str, Query(alias="id")]


@contextmanager
def refused_as(status: int, kind: type[EsgError] = EsgError) -> Iterator[None]:
    """Answer with this status if the request is at fault. A fault of the store stays a 503."""
    try:
        yield
    except SourceError:
        raise
    except kind as error:
        raise HTTPException(status, str(error)) from None


def cached(store: Store, work: Callable[..., T], *asked: Hashable, **named: Hashable) -> T:
    """Return `work(store, ...)`, cached until the universe changes. Do not modify the result.

    The cache lets a long list be paged or sorted without reading the universe again.
    """
    # Matching also reads the backlog, so a new event in the log counts as a change too.
    state = store.require_current(), store.newest_id(store.streams.events)
    return cast(T, _result(state, work, store, *asked, **named))


@lru_cache(8)
def _result(_state: Hashable, work: Callable[..., Any], *asked: Hashable, **named: Hashable) -> Any:
    return work(*asked, **named)
