"""Undoes a delivery, decides a match, and approves or rejects a held file."""

from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Response

from messages.errors import EsgError, shorten
from worker.deliveries import inbox_files, undo
from worker.feeds.delivery.receipts import refusals_among
from worker.feeds.matching import review
from worker.formulas.counting import counted
from worker.reports.text.summaries import decision_words
from worker.store.store import Store
from worker.web.context import IdInQuery, refused_as
from worker.web.rendering import Visit
from worker.web.writing.actions import ActionOutcome
from worker.web.writing.forms import Form, WritersForm
from worker.web.writing.uploads import PATIENCE_SECONDS

router = APIRouter()


def _action(path: str) -> Callable[[Callable[[Store, Form], ActionOutcome]], None]:
    """Make a decorator for a POST route that acts once for each form, then shows the outcome."""

    def serve(act: Callable[[Store, Form], ActionOutcome]) -> None:
        @router.post(path)
        def post(visit: Visit, form: WritersForm) -> Response:
            with refused_as(409):
                visit.site.actions.once(form.key, form.user, lambda: act(visit.store, form))
            return visit.redirect("done", form.key)

    return serve


@router.get("/undo")
def preview_undo(visit: Visit, wanted: IdInQuery) -> Response:
    with refused_as(409):
        plan = undo.plan(visit.store, wanted)
    return visit.render("undo.html", plan=plan)


@_action("/undo")
def carry_out_undo(store: Store, form: Form) -> ActionOutcome:
    wanted = form.text("id")
    plan = undo.plan(store, wanted)
    # Require an id. With a file name, each repeat of the form would undo one more delivery.
    if plan.delivery.id != wanted:
        raise EsgError(f"expected the id of a delivery, got {shorten(wanted)}")
    result = undo.carry_out(store, plan, form.user, PATIENCE_SECONDS)
    return ActionOutcome(
        f"{'Partly undone' if result.problems else 'Undone'}: {plan.delivery.name or wanted}",
        [f"Sent {counted(result.retracted, 'retraction')}."],
        result.problems,
        impact=result.impact,
        delivery=result.delivery,
    )


@_action("/decide")
def decide(store: Store, form: Form) -> ActionOutcome:
    subject, company = form.text("subject"), form.text("company")
    same, reason = _choice(form, "same", "different"), form.text("reason") or None
    entries = review.decide(store, subject, company, same=same, by=form.user, reason=reason)
    problems, notes = [], []
    try:
        problems = refusals_among(store, entries, PATIENCE_SECONDS)
    except EsgError as error:
        notes = [str(error)]
    lines = [decision_words(subject, company, form.user, same=same)]
    return ActionOutcome("Match decided", lines, problems, notes, company=company, back="matches")


@_action("/held")
def decide_held_file(store: Store, form: Form) -> ActionOutcome:
    name = form.fields.get("name", "")
    if _choice(form, "approve", "reject"):
        inbox_files.approve(store.universe, name)
        return ActionOutcome(f"Approved: {name}", ["The inbox sends it next."])
    inbox_files.reject(store.universe, name)
    return ActionOutcome(f"Rejected: {name}", ["It will not be sent."])


def _choice(form: Form, yes: str, no: str) -> bool:
    """Return True if the form's `yes` button was pressed, and False for its `no` button."""
    if form.text("choice") not in (yes, no):
        raise HTTPException(422, f"choice: expected {yes} or {no}")
    return form.text("choice") == yes
