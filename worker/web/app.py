"""Puts the routes together, with the headers and error pages that they share."""

from collections.abc import Awaitable, Callable
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from redis import RedisError
from starlette.exceptions import HTTPException

from messages import schema
from messages.errors import EsgError
from messages.events import EVENT_TYPES
from worker.settings import Settings
from worker.web import api, pages, webhook
from worker.web.access import Access
from worker.web.context import Site, reader, site_of
from worker.web.rendering import render

_HEADERS = {
    # A second line of defence: even markup that got past escaping could run and load nothing.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def create_app(settings: Settings, access: Access) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from elsewhere.
    app = FastAPI(title="esg-signals", version=version("esg-signals"), openapi_url=None)
    app.state.site = Site(settings, access)
    for router in (webhook.router, api.router, pages.router):
        app.include_router(router)
    app.mount("/static", StaticFiles(packages=[("worker.web", "static")]))
    for kind in (HTTPException, RedisError, EsgError):
        app.add_exception_handler(kind, _refuse)

    @app.middleware("http")
    async def add_headers(
        request: Request, send: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await send(request)
        response.headers.update(_HEADERS)
        return response

    @app.get("/openapi.json", dependencies=[Depends(reader)], include_in_schema=False)
    def openapi() -> dict[str, Any]:
        """FastAPI's document, with the contract's own schemas for the events."""
        document, contract = app.openapi(), schema.asyncapi(app.version)["components"]
        events = [contract["messages"][name]["payload"] for name in EVENT_TYPES]
        document["components"]["schemas"] |= contract["schemas"] | {"Event": {"oneOf": events}}
        return document

    return app


def _refuse(request: Request, error: Exception) -> Response:
    status, headers = 503, {"Retry-After": "5"}
    detail: Any = site_of(request).address.explain(error)
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, dict(error.headers or {})
    response: Response = JSONResponse({"detail": detail}, status)
    if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
        response = render(request, "error.html", None, detail=detail)
        response.status_code = status
    response.headers.update(headers)
    return response
