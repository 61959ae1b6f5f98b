"""Renders the console's templates. Everything is escaped, and nothing is ever marked safe."""

import re
import secrets
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from messages.errors import EsgError
from messages.events import EVENT_TYPES
from worker.audit.flags import meaning
from worker.deliveries import wording
from worker.formulas.rounding import half_up
from worker.reports.desk.origins import Credit
from worker.reports.text import derivations, desk_words, flags, summaries
from worker.store.store import Store
from worker.web import charts
from worker.web.context import site_of
from worker.web.sessions import form_token


def _figure_name(figure: str) -> str:
    """A credited figure's name in words. A policy value keeps the name that a policy file has."""
    if figure.startswith("policy."):
        return figure.removeprefix("policy.")
    words = re.sub(r"\b[sg]$", lambda pillar: pillar[0].upper(), flags.in_words(figure))
    return _sentence(words.replace("vendor weights", "starting weights"))


def _credited_value(credit: Credit) -> str:
    """A credited figure's value. Pillars are in capitals, and weights are in percent."""
    if not (isinstance(credit.value, dict) and credit.value.keys() <= set("esg")):
        return derivations.figure(credit.value)
    are_weights = credit.figure.endswith("weights")
    return ", ".join(
        f"{name.upper()} {summaries.percent(part, 2) if are_weights else derivations.figure(part)}"
        for name, part in credit.value.items()
    )


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


_templates = Environment(
    loader=PackageLoader("worker.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# The words are those of the commands.
_templates.globals.update(
    summary=summaries.summary,
    stream_of=summaries.stream_of,
    summaries=summaries,
    derivations=derivations,
    desk_words=desk_words,
    wording=wording,
    charts=charts,
    meaning=lru_cache(1000)(meaning),
    new_form_id=secrets.token_urlsafe,
)
_templates.filters.update(
    when=lambda time, seconds=False: time[: 19 if seconds else 16].replace("T", " "),
    event_noun=lambda name: EVENT_TYPES[name].noun if name in EVENT_TYPES else name or "",
    figure_name=_figure_name,
    credited_value=_credited_value,
    words=flags.in_words,
    label=flags.label,
    sentence=_sentence,
    fixed=lambda value, places: "" if value is None else f"{half_up(value, places):,.{places}f}",
    signed=lambda value, places: "" if value is None else desk_words.signed(value, places),
    percent=lambda value, places: "" if value is None else summaries.percent(value, places),
    amount=desk_words.amount,
    count="{:,}".format,
)


def render(request: Request, template: str, store: Store | None, /, **values: Any) -> HTMLResponse:
    """Render a page. Without a store it names no universe, since its reader may have no token."""
    site, user = site_of(request), None
    with suppress(EsgError):  # The page may be the one that reports a damaged file of users.
        user = site.sessions.user(request)
    chosen = _chosen(request, store)
    query, here = dict(request.query_params), request.url.path.removeprefix("/")
    values |= {
        "link": partial(_link, chosen),
        # This page again, with some of its query changed.
        "again": lambda **changed: _link(query, here, **changed),
        "universes": list(site.stores) if store else [],
        "chosen": chosen,
        "here": here,
        "has_users": site.access.users is not None,
        "user": user,
        "may_write": bool(user and user.may_write),
        "form_token": partial(form_token, request),
    }
    return HTMLResponse(_templates.get_template(template).render(values))


def redirect(request: Request, page: str, store: Store, /, **query: object) -> RedirectResponse:
    """Lead from a form to a page, so that a reload asks for the page and sends nothing."""
    return RedirectResponse(_link(_chosen(request, store), page, **query), 303)


def _chosen(request: Request, store: Store | None) -> dict[str, str]:
    return {"universe": store.universe} if store and len(site_of(request).stores) > 1 else {}


def _link(kept: dict[str, str], page: str, /, **query: object) -> str:
    """A relative link, so that the console works under a proxy's prefix."""
    given = {name: value for name, value in (kept | query).items() if value not in (None, "")}
    return f"./{page}?{urlencode(given)}".removesuffix("?")
