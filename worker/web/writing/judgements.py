"""The forms for an analyst's own judgement: a case, an override, and the end of an override."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from io import BytesIO
from typing import Any, NamedTuple, get_args

from fastapi import APIRouter, HTTPException, Response
from msgspec import json, to_builtins

from messages.corrections import FactCleared
from messages.errors import EsgError, shorten
from messages.events import parse_event
from messages.fields import CaseStatus, Responsiveness, Severity
from messages.gpf import ControversyAlert, ScoreOverridden
from messages.key_issues import PILLAR_OF
from worker.feeds.options import Options
from worker.reports.desk.company import CompanyDetails
from worker.reports.desk.reading import read
from worker.reports.text.summaries import case_words
from worker.store.store import Store
from worker.web.context import IdInQuery
from worker.web.rendering import Visit
from worker.web.writing.drafts import FileDraft
from worker.web.writing.forms import Form, WritersForm

_CHOICES = {
    "severity": get_args(Severity),
    "status": get_args(CaseStatus),
    "responsiveness": get_args(Responsiveness),
    "key_issue": PILLAR_OF,
}

router = APIRouter()


class _Judgement(NamedTuple):
    """The event that a form describes, with a title and a description for the user."""

    title: str
    about: str
    type: str
    data: dict[str, Any]
    day: date | None = None


_Judge = Callable[[Form, CompanyDetails], _Judgement]


def _judgement_form(path: str, template: str) -> Callable[[_Judge], None]:
    """Make a decorator for a POST route that turns a form's judgement into a draft."""

    def serve(judge: _Judge) -> None:
        @router.post(path)
        def post(visit: Visit, form: WritersForm) -> Response:
            return _draft(visit, form, template, judge)

    return serve


@router.get("/case")
def case_form(visit: Visit, subject: IdInQuery, case: str = "") -> Response:
    """An empty form, or with `case` one that holds that case as it stands."""
    company, given = _company(visit.store, subject), {}
    if case:
        if not (known := [one.state for one in company.cases if one.id == case]):
            raise HTTPException(404, f"{shorten(subject)} has no case {shorten(case)}")
        given = to_builtins(known[0]) | {"case_id": case, "known": "yes"}
    return _form_page(visit, "case.html", company, given)


@_judgement_form("/case", "case.html")
def enter_case(form: Form, company: CompanyDetails) -> _Judgement:
    case_id = form.text("case_id") or f"{_today()}-{form.key[:6]}"
    if any(case.id == case_id for case in company.cases) and not form.text("known"):
        raise EsgError(f"{company.id} has a case {case_id} already: update it, or use another id")
    headlines = {case.state.headline: case.id for case in company.cases}
    if not form.text("case_id") and (same := headlines.get(form.text("headline"))):
        raise EsgError(f"case {same} has this headline: update it, or give the new case an id")
    data: dict[str, Any] = {name: form.text(name) for name in ("pillar", "severity")}
    data |= {name: form.text(name) or None for name in ("key_issue", "responsiveness", "headline")}
    data |= {name: bool(form.text(name)) for name in ("structural", "positive")}
    data |= {"case_id": case_id, "status": form.text("status") or "ongoing"}
    day = _day(form, "day") if form.text("day") else _today()
    if day > _today():
        raise EsgError(f"day: {day} is in the future. Dates are in UTC: leave it blank for now")
    about = f"Case {case_words(data, f', as of {day}')}."
    # A case dated today gets its arrival time, so that it comes after today's earlier events.
    dated = day if day < _today() else None
    return _Judgement("Case", about, ControversyAlert.event_type, data, dated)


@router.get("/override")
def override_form(visit: Visit, subject: IdInQuery) -> Response:
    company = _company(visit.store, subject)
    given = to_builtins(company.own_override) or {}
    return _form_page(visit, "override.html", company, given)


@_judgement_form("/override", "override.html")
def enter_override(form: Form, _: CompanyDetails) -> _Judgement:
    pillars = {pillar: _number(form, pillar) for pillar in "esg" if form.text(pillar)}
    if not (reason := form.text("reason")):
        raise EsgError("reason: say why the model's figure should not stand")
    if (until := _day(form, "until")) < _today():
        raise EsgError(f"until: expected today or later, got {until}")
    figures = ", ".join(f"{pillar.upper()} {score:g}" for pillar, score in pillars.items())
    about = f"{figures} in place of the model's, by {form.user}, until {until}: {reason}"
    data = {**pillars, "reason": reason, "by": form.user, "until": until}
    return _Judgement("Override", about, ScoreOverridden.event_type, data)


@_judgement_form("/end-override", "override.html")
def end_override(_: Form, company: CompanyDetails) -> _Judgement:
    if not (own := company.own_override):
        raise EsgError(f"{company.id} has no override in force")
    about = f"The override by {own.by} ends now, and not on {own.until}."
    data = {"type": ScoreOverridden.event_type}
    return _Judgement("End of the override", about, FactCleared.event_type, data)


def _draft(visit: Visit, form: Form, template: str, judge: _Judge) -> Response:
    """Make a draft of a form's event, or show the form again with what is wrong."""
    company = _company(visit.store, form.text("company"))
    try:
        said = judge(form, company)
        envelope = {"specversion": "1.0", "id": form.key, "source": "console", "type": said.type}
        time = {"time": f"{said.day}T00:00:00Z"} if said.day else {}
        event = json.encode({**envelope, **time, "subject": company.id, "data": said.data})
        parse_event(event)
    except EsgError as error:
        problem = str(error).removeprefix("data.").removeprefix("data: ")
        return _form_page(visit, template, company, form.fields, problem)
    name = f"{said.title} for {company.id}".replace("/", "-")
    draft = FileDraft(form.key, form.user, visit.universe, name, Options(), company.id, said.about)
    visit.site.drafts.add(draft, BytesIO(event + b"\n"))
    return visit.redirect("draft", draft.id)


def _form_page(
    visit: Visit,
    template: str,
    company: CompanyDetails,
    given: dict[str, Any],
    problem: str | None = None,
) -> Response:
    shown = {"company": company, "given": given, "problem": problem, "choices": _CHOICES}
    return visit.render(template, 422 if problem else 200, today=_today(), **shown)


def _company(store: Store, subject: str) -> CompanyDetails:
    if not (company := read(store, CompanyDetails, subject)).score:
        raise HTTPException(404, f"no such company: {shorten(subject)}")
    return company


def _number(form: Form, name: str) -> float:
    try:
        if 0 <= (number := float(form.text(name))) <= 10:
            return number
    except ValueError:
        pass
    raise EsgError(f"{name.upper()}: expected a score from 0 to 10, got {shorten(form.text(name))}")


def _day(form: Form, name: str) -> date:
    try:
        day = date.fromisoformat(form.text(name))
    except ValueError:
        raise EsgError(f"{name}: expected a date such as {_today()}") from None
    if day.year > _today().year + 100:
        raise EsgError(f"{name}: {day.year} looks like a Buddhist-era year: use {day.year - 543}")
    return day


def _today() -> date:
    return datetime.now(UTC).date()
