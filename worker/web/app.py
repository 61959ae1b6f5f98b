"""Puts the routes together, with the headers and error pages that they share."""

import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exception_handlers import request_validation_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.middleware.sessions import SessionMiddleware

from messages import schema
from messages.errors import EsgError
from messages.events import EVENT_TYPES
from worker.settings import Settings
from worker.web import api, pages, sessions, webhook
from worker.web.access import Access
from worker.web.context import Site, require_reader, site_of
from worker.web.rendering import render
from worker.web.writing import decisions, forms, judgements, sign_in, uploads

_HEADERS = {
    # Even if some markup is not escaped, this policy stops it from running or loading anything.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def create_app(settings: Settings, access: Access) -> FastAPI:
    # FastAPI's documentation pages are off, because they load scripts from other sites.
    app = FastAPI(
        title="esg-signals", version=version("esg-signals"), openapi_url=None, lifespan=_lifespan
    )
    app.state.site = Site(settings, access)
    for router in (webhook.router, api.router, pages.router, sign_in.router):
        app.include_router(router)
    for router in (decisions.router, judgements.router, uploads.router):
        app.include_router(router, dependencies=[Depends(forms.writer)], include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[("worker.web", "static")]))
    for kind in (HTTPException, RedisError, EsgError):
        app.add_exception_handler(kind, _refuse)
    app.exception_handler(RequestValidationError)(_refuse_invalid)
    # The key is never stored, so a restart signs everyone out and ends every open form.
    app.add_middleware(
        SessionMiddleware, secrets.token_urlsafe(32), "esg_session", sessions.SECONDS
    )

    @app.middleware("http")
    async def add_headers(
        request: Request, send: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await send(request)
        response.headers.update(_HEADERS)
        scheme = request.headers.get("x-forwarded-proto", request.url.scheme)
        if scheme == "https" and "set-cookie" in response.headers:
            response.headers["set-cookie"] += "; secure"
        return response

    @app.get("/openapi.json", dependencies=[Depends(require_reader)], include_in_schema=False)
    def openapi() -> dict[str, Any]:
        """FastAPI's document, with the contract's own schemas for the events."""
        document, contract = app.openapi(), schema.asyncapi(app.version)["components"]
        events = [contract["messages"][name]["payload"] for name in EVENT_TYPES]
        document["components"]["schemas"] |= contract["schemas"] | {"Event": {"oneOf": events}}
        return document

    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    for directory in app.state.site.directories.values():
        directory.read_ahead()
    yield


async def _refuse_invalid(request: Request, error: RequestValidationError) -> Response:
    if not _wants_page(request):
        return await request_validation_exception_handler(request, error)
    problems = (f"{item['loc'][-1]}: {item['msg']}" for item in error.errors())
    return _refuse(request, HTTPException(422, "; ".join(problems)))


def _wants_page(request: Request) -> bool:
    is_webhook = request.method == "POST" and request.url.path == "/events"
    return "text/html" in request.headers.get("accept", "") and not is_webhook


def _refuse(request: Request, error: Exception) -> Response:
    status, headers = 503, {"Retry-After": "5"}
    detail: Any = site_of(request).address.explain(error)
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, dict(error.headers or {})
    response: Response = JSONResponse({"detail": detail}, status)
    if _wants_page(request):
        response = render(request, "error.html", None, status, detail=detail, status=status)
    response.headers.update(headers)
    return response
