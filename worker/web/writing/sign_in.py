"""Signing in and out. These pages show no data, so they need no token."""

import re

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from worker.web.context import site_of
from worker.web.rendering import render
from worker.web.writing.forms import AnyonesForm

_OWN_PAGE = re.compile(r"\./[a-z-]*(\?[!-~]*)?")

router = APIRouter(include_in_schema=False)


@router.get("/sign-in")
def sign_in_form(request: Request, then: str = "") -> Response:
    site_of(request).sessions.require_users()
    return render(request, "sign_in.html", None, then=then, name="", problem=None)


@router.post("/sign-in")
def sign_in(request: Request, form: AnyonesForm) -> Response:
    name, then = form.text("name"), form.text("then")
    try:
        site_of(request).sessions.sign_in(request, name, form.fields.get("password", ""))
    except HTTPException as error:
        shown = {"then": then, "name": name, "problem": error.detail}
        return render(request, "sign_in.html", None, error.status_code, **shown)
    return RedirectResponse(then if _OWN_PAGE.fullmatch(then) else "./", 303)


@router.post("/sign-out")
def sign_out(request: Request, _: AnyonesForm) -> Response:
    site_of(request).sessions.sign_out(request)
    return RedirectResponse("./sign-in", 303)
