"""Checks who may read, and which program may send events."""

import secrets
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from messages.errors import EsgError
from worker.settings import Settings
from worker.web.users import Users

_SHORTEST_TOKEN = 16


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """Checks a request's token. Only reading on loopback is allowed without one."""

    loopback: bool
    token: str | None = field(repr=False)
    # The console's named users. The token does not give a user's rights.
    users: Users | None = None

    @classmethod
    def for_host(cls, host: str) -> "Access":
        settings = Settings.load()
        given, users = settings.web_token, Users(settings.web_users) if settings.web_users else None
        if users:
            users.all()  # A missing or damaged file stops the server from starting.
        token = given.get_secret_value().strip() if given else None
        if token is not None and len(token) < _SHORTEST_TOKEN:
            raise EsgError(f"ESG_WEB_TOKEN is too short: use {_SHORTEST_TOKEN} characters or more")
        if token is None and users is None and not is_loopback(host):
            raise EsgError(
                f"refusing to serve on {host} without a token: set ESG_WEB_TOKEN, or leave out "
                "--host to stay on loopback"
            )
        return cls(is_loopback(host), token, users)

    def require_reader(self, request: Request) -> None:
        # Check the headers too: a proxy, or another site under its own name, can reach loopback.
        if self.loopback and _names_loopback(request) and "x-forwarded-for" not in request.headers:
            return
        self._require(request, ("bearer", "basic"), 'Basic realm="esg-signals", charset="UTF-8"')

    def require_writer(self, request: Request) -> None:
        # Basic is refused, because a browser would attach it to a form that another site submits.
        self._require(request, ("bearer",), "Bearer")

    def _require(self, request: Request, schemes: tuple[str, ...], challenge: str) -> None:
        if self.token is None:
            raise HTTPException(403, "this needs a token: start the server with ESG_WEB_TOKEN set")
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        offered = credentials.strip().encode("latin-1")
        if scheme.lower() == "basic":
            try:
                offered = b64decode(offered).partition(b":")[2]
            except ValueError:
                offered = b""
        if scheme.lower() not in schemes or not secrets.compare_digest(
            offered, self.token.encode()
        ):
            detail = "send the token as `Authorization: Bearer TOKEN`"
            raise HTTPException(401, detail, {"WWW-Authenticate": challenge})


def _names_loopback(request: Request) -> bool:
    with suppress(ValueError):
        return is_loopback(urlsplit(f"//{request.headers.get('host', '')}").hostname or "")
    return False
