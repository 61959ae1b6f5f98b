"""Undoes a delivery, decides a match, and approves or rejects a held file."""

from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Request, Response

from messages.errors import EsgError, shorten
from worker.deliveries import inbox_files, undo
from worker.feeds.delivery.receipts import reasons_between
from worker.feeds.matching import review
from worker.formulas.counting import counted
from worker.store.store import Store
from worker.web.context import ChosenStore, Subject, refused_as, site_of
from worker.web.rendering import redirect, render
from worker.web.writing.actions import Outcome
from worker.web.writing.forms import Form, WritersForm
from worker.web.writing.uploads import PATIENCE_SECONDS

router = APIRouter()


@router.get("/undo")
def preview_undo(request: Request, store: ChosenStore, wanted: Subject) -> Response:
    with refused_as(409):
        plan = undo.plan(store, wanted)
    return render(request, "undo.html", store, plan=plan)


@router.post("/undo")
def carry_out_undo(request: Request, store: ChosenStore, form: WritersForm) -> Response:
    def act() -> Outcome:
        plan = undo.plan(store, form.text("id"))
        delivery = plan.delivery
        # A name would reach one delivery further back each time.
        if delivery.id != form.text("id"):
            raise EsgError(f"expected the id of a delivery, got {shorten(form.text('id'))}")
        result = undo.carry_out(store, plan, form.user, PATIENCE_SECONDS)
        return Outcome(
            f"{'Partly undone' if result.problems else 'Undone'}: {delivery.name or delivery.id}",
            [f"Sent {counted(result.retracted, 'retraction')}."],
            result.problems,
            impact=result.impact,
            delivery=result.delivery,
        )

    return _once(request, store, form, act)


@router.post("/decide")
def decide(request: Request, store: ChosenStore, form: WritersForm) -> Response:
    subject, company = form.text("subject"), form.text("company")
    same = _choice(form, "same", "different")

    def act() -> Outcome:
        reason = form.text("reason") or None
        entries = review.decide(store, subject, company, same=same, by=form.user, reason=reason)
        problems, notes = [], []
        try:
            refused = reasons_between(store, entries[0], entries[-1], PATIENCE_SECONDS)
            problems = [refused[entry] for entry in entries if entry in refused]
        except EsgError as error:
            notes = [str(error)]
        said = f"is {company}, and its rows count for it" if same else f"is not {company}"
        lines = [f"{subject} {said}. Decided by {form.user}."]
        return Outcome("Match decided", lines, problems, notes, company=company, back="matches")

    return _once(request, store, form, act)


@router.post("/held")
def decide_held_file(request: Request, store: ChosenStore, form: WritersForm) -> Response:
    name, approved = form.fields.get("name", ""), _choice(form, "approve", "reject")

    def act() -> Outcome:
        if approved:
            inbox_files.approve(store.universe, name)
            return Outcome(f"Approved: {name}", ["The inbox sends it next."])
        inbox_files.reject(store.universe, name)
        return Outcome(f"Rejected: {name}", ["It will not be sent."])

    return _once(request, store, form, act)


def _choice(form: Form, yes: str, no: str) -> bool:
    """Which of a form's two buttons was pressed."""
    if form.text("choice") not in (yes, no):
        raise HTTPException(422, f"choice: expected {yes} or {no}")
    return form.text("choice") == yes


def _once(request: Request, store: Store, form: Form, act: Callable[[], Outcome]) -> Response:
    with refused_as(409):
        site_of(request).actions.once(form.key, form.user, act)
    return redirect(request, "done", store, id=form.key)
