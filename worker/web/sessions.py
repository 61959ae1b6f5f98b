"""Tracks who is signed in, and checks that a form came from one of the console's own pages."""

import secrets
import threading
import time
from typing import NamedTuple

from fastapi import HTTPException, Request

from worker.web.users import Users

SECONDS = 12 * 3600

_MOST_FAILURES = 5
_PAUSE_SECONDS = 60


class SignedIn(NamedTuple):
    """The user behind a request."""

    name: str
    may_write: bool


class _Session(NamedTuple):
    """One sign-in."""

    name: str
    # The hash at the time of sign-in. A change of password ends the session.
    password_hash: str
    ends: float


class Sessions:
    """The open sessions. The signed cookie holds only a session's key and its forms' token."""

    def __init__(self, users: Users | None) -> None:
        self._users = users
        self._open: dict[str, _Session] = {}
        # The recent failures to sign in, each with its name and time.
        self._failures: list[tuple[str, float]] = []
        # Hashing takes 64 MB, so passwords are checked one at a time.
        self._lock = threading.Lock()

    def user(self, request: Request) -> SignedIn | None:
        session = self._open.get(request.session.get("key", ""))
        if not (self._users and session and session.ends > time.time()):
            return None
        user = self._users.all().get(session.name)
        if not user or user.password_hash != session.password_hash:
            return None
        return SignedIn(session.name, user.write)

    def require_users(self) -> Users:
        if not self._users:
            raise HTTPException(
                403, "this console is read-only: start it with ESG_WEB_USERS set (see `esg user`)"
            )
        return self._users

    def require_writer(self, request: Request) -> str:
        """The name of the signed-in user, who must have the right to write."""
        self.require_users()
        if not (user := self.user(request)):
            raise HTTPException(403, "only a user who is signed in can write. Nothing was sent")
        if not user.may_write:
            raise HTTPException(403, f"{user.name} has no right to write. Nothing was sent")
        return user.name

    def sign_in(self, request: Request, name: str, password: str) -> None:
        users = self.require_users()
        with self._lock:
            now = time.time()
            self._failures = [(who, at) for who, at in self._failures if at > now - _PAUSE_SECONDS]
            if sum(who == name for who, _ in self._failures) >= _MOST_FAILURES:
                raise HTTPException(429, "Too many wrong passwords. Try again in a minute.")
            if not (user := users.verify(name, password)):
                self._failures.append((name, now))
                raise HTTPException(403, "The name or the password is wrong.")
            self._open = {key: one for key, one in self._open.items() if one.ends > now}
            self.sign_out(request)
            key = request.session["key"] = secrets.token_urlsafe()
            self._open[key] = _Session(name, user.password_hash, now + SECONDS)
            form_token(request)

    def sign_out(self, request: Request) -> None:
        self._open.pop(request.session.get("key", ""), None)
        request.session.clear()


def form_token(request: Request) -> str:
    """The secret that each form of this session carries. Another site cannot read it."""
    if "token" not in request.session:
        request.session["token"] = secrets.token_urlsafe()
    return str(request.session["token"])


def require_own_page(request: Request, token: str) -> None:
    """Refuse a form that lacks the session's token, or that the browser says is another site's."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        is_own = site in ("same-origin", "none")
    else:
        # The console's referrer policy makes a browser give its own origin as "null".
        origin = headers.get("origin", "null")
        is_own = origin == "null" or origin.partition("://")[2] == headers.get("host")
    expected = request.session.get("token", "")
    if not (is_own and expected and secrets.compare_digest(token.encode(), expected.encode())):
        raise HTTPException(
            403, "this form is out of date, or came from another site. Nothing was sent"
        )
