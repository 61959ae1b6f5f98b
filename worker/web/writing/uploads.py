"""Uploads a file, previews a draft, and confirms or discards it."""

from dataclasses import fields
from pathlib import PureWindowsPath

from fastapi import APIRouter, HTTPException, Response

from messages.errors import EsgError, unknown
from messages.events import EVENT_TYPES
from worker.deliveries.preview import preview
from worker.deliveries.sending import send_upload
from worker.feeds.mapping.recognition import built_in
from worker.feeds.options import Options, parse_options
from worker.web.context import IdInQuery
from worker.web.rendering import Visit
from worker.web.writing.actions import ActionOutcome
from worker.web.writing.drafts import FileDraft
from worker.web.writing.forms import FileForm, Writer, WritersForm

# How long a page waits for the workers while they make no progress.
PATIENCE_SECONDS = 10

router = APIRouter()


@router.get("/upload")
def upload_form(visit: Visit) -> Response:
    return _upload_page(visit, {})


def _upload_page(visit: Visit, given: dict[str, str], problem: str | None = None) -> Response:
    return visit.render(
        "upload.html",
        422 if problem else 200,
        options={option.name: option.metadata["flag"] for option in fields(Options)},
        layouts=_layouts(),
        limits=visit.site.drafts,
        given=given,
        problem=problem,
    )


def _layouts() -> list[str]:
    """List the layouts that a user may name. A mapping's path on the server is not allowed."""
    return [*built_in(), *EVENT_TYPES]


@router.post("/upload")
def upload(visit: Visit, form: FileForm) -> Response:
    given = {option.name: text for option in fields(Options) if (text := form.text(option.name))}
    try:
        if "layout" in given and given["layout"] not in _layouts():
            raise EsgError(unknown("layout", given["layout"], _layouts()))
        options = parse_options(given)
        # Some browsers send the whole path, with either kind of slash.
        if not (form.file and (name := PureWindowsPath(form.file.filename or "").name[-200:])):
            raise EsgError("choose a file")
    except EsgError as error:
        return _upload_page(visit, given, str(error).removeprefix("--"))
    draft = FileDraft(form.key, form.user, visit.universe, name, options)
    visit.site.drafts.add(draft, form.file.file)
    return visit.redirect("draft", draft.id)


@router.get("/draft")
def preview_draft(visit: Visit, user: Writer, key: IdInQuery) -> Response:
    if visit.site.actions.outcome(key):
        visit.site.drafts.discard(key)  # Its form may have been sent again since it was confirmed.
        return visit.redirect("done", key)
    with visit.site.drafts.opened(key, user, visit.universe) as (kept, path):
        found = preview(visit.store, path, kept.draft.name, kept.draft.options)
    return visit.render("draft.html", draft=kept.draft, expires=kept.expires, found=found)


@router.post("/confirm")
def confirm(visit: Visit, form: WritersForm) -> Response:
    key = form.text("id")

    def send() -> ActionOutcome:
        with visit.site.drafts.opened(key, form.user, visit.universe) as (kept, path):
            draft = kept.draft
            receipt = send_upload(
                visit.store,
                path,
                draft.name,
                form.user,
                draft.options,
                address=form.address,
                timeout=PATIENCE_SECONDS,
            )
        visit.site.drafts.discard(key)
        return ActionOutcome(
            f"Sent: {draft.name}" if receipt.tally.events else f"Nothing was sent: {draft.name}",
            [draft.about or str(receipt.tally)],
            receipt.problems,
            receipt.notes,
            receipt.impact,
            receipt.tally.delivery,
            draft.company,
        )

    visit.site.actions.once(key, form.user, send)
    return visit.redirect("done", key)


@router.post("/discard")
def discard(visit: Visit, form: WritersForm) -> Response:
    key = form.text("id")

    def drop() -> ActionOutcome:
        draft = visit.site.drafts.get(key, form.user, visit.universe).draft
        visit.site.drafts.discard(key)
        return ActionOutcome(
            f"Discarded: {draft.name}", ["Nothing was sent."], company=draft.company
        )

    # This shares its key with `confirm`, so a draft that was sent is never reported as discarded.
    visit.site.actions.once(key, form.user, drop)
    return visit.redirect("done", key)


@router.get("/done")
def done(visit: Visit, key: IdInQuery) -> Response:
    if not (outcome := visit.site.actions.outcome(key)):
        raise HTTPException(404, "this page is no longer kept. Deliveries lists all that was sent")
    return visit.render("done.html", outcome=outcome)
