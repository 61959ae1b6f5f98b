"""Uploads a file, previews a draft, and confirms or discards it."""

from dataclasses import fields
from pathlib import PureWindowsPath

from fastapi import APIRouter, HTTPException, Request, Response

from messages.errors import EsgError, unknown
from messages.events import EVENT_TYPES
from worker.deliveries.preview import preview
from worker.deliveries.sending import send_upload
from worker.feeds.mapping.recognition import built_in
from worker.feeds.options import Options, parse_options
from worker.store.store import Store
from worker.web.context import ChosenStore, Subject, site_of
from worker.web.rendering import redirect, render
from worker.web.writing.actions import Outcome
from worker.web.writing.drafts import Draft
from worker.web.writing.forms import FileForm, Writer, WritersForm

# How long a page waits for the workers while they make no progress.
PATIENCE_SECONDS = 10

router = APIRouter()


@router.get("/upload")
def upload_form(request: Request, store: ChosenStore) -> Response:
    return _upload_page(request, store, {})


def _upload_page(
    request: Request, store: Store, given: dict[str, str], problem: str | None = None
) -> Response:
    return render(
        request,
        "upload.html",
        store,
        422 if problem else 200,
        options={option.name: option.metadata["flag"] for option in fields(Options)},
        layouts=_layouts(),
        limits=site_of(request).drafts,
        given=given,
        problem=problem,
    )


def _layouts() -> list[str]:
    """The layouts that a user may name. A TOML mapping is not one: it is a path on the server."""
    return [*built_in(), *EVENT_TYPES]


@router.post("/upload")
def upload(request: Request, store: ChosenStore, form: FileForm) -> Response:
    given = {option.name: text for option in fields(Options) if (text := form.text(option.name))}
    try:
        if "layout" in given and given["layout"] not in _layouts():
            raise EsgError(unknown("layout", given["layout"], _layouts()))
        options = parse_options(given)
        # Some browsers send the whole path, with either kind of slash.
        if not (form.file and (name := PureWindowsPath(form.file.filename or "").name[-200:])):
            raise EsgError("choose a file")
    except EsgError as error:
        return _upload_page(request, store, given, str(error).removeprefix("--"))
    draft = Draft(form.key, form.user, store.universe, name, options)
    site_of(request).drafts.add(draft, form.file.file)
    return redirect(request, "draft", store, id=draft.id)


@router.get("/draft")
def preview_draft(request: Request, store: ChosenStore, user: Writer, key: Subject) -> Response:
    site = site_of(request)
    if site.actions.outcome(key):
        site.drafts.discard(key)  # Its form may have been sent again since it was confirmed.
        return redirect(request, "done", store, id=key)
    with site.drafts.opened(key, user, store.universe) as ((draft, expires, *_), path):
        found = preview(store, path, draft.name, draft.options)
    # What is said of the whole market matters most, and must not be cut off.
    slips = sorted(found.slips, key=lambda slip: slip.kind == "far_from_last")
    return render(
        request, "draft.html", store, draft=draft, expires=expires, found=found, slips=slips
    )


@router.post("/confirm")
def confirm(request: Request, store: ChosenStore, form: WritersForm) -> Response:
    site, key = site_of(request), form.text("id")

    def send() -> Outcome:
        with site.drafts.opened(key, form.user, store.universe) as ((draft, *_), path):
            receipt = send_upload(
                store,
                path,
                draft.name,
                form.user,
                draft.options,
                address=form.address,
                timeout=PATIENCE_SECONDS,
            )
        site.drafts.discard(key)
        return Outcome(
            f"Sent: {draft.name}" if receipt.tally.events else f"Nothing was sent: {draft.name}",
            [draft.about or str(receipt.tally)],
            receipt.problems,
            receipt.notes,
            receipt.impact,
            receipt.tally.delivery,
            draft.company,
        )

    site.actions.once(key, form.user, send)
    return redirect(request, "done", store, id=key)


@router.post("/discard")
def discard(request: Request, store: ChosenStore, form: WritersForm) -> Response:
    site, key = site_of(request), form.text("id")

    def drop() -> Outcome:
        draft = site.drafts.get(key, form.user, store.universe).draft
        site.drafts.discard(key)
        return Outcome(f"Discarded: {draft.name}", ["Nothing was sent."], company=draft.company)

    # It shares its key with `confirm`, so a draft that was sent is never reported as discarded.
    site.actions.once(key, form.user, drop)
    return redirect(request, "done", store, id=key)


@router.get("/done")
def done(request: Request, store: ChosenStore, key: Subject) -> Response:
    if not (outcome := site_of(request).actions.outcome(key)):
        raise HTTPException(404, "this page is no longer kept. Deliveries lists all that was sent")
    return render(request, "done.html", store, outcome=outcome)
