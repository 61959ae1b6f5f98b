"""Renders the console's templates. Everything is escaped, and nothing is ever marked safe."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from messages.errors import EsgError
from worker.audit.wording import meaning
from worker.deliveries import wording
from worker.formulas.counting import counted
from worker.formulas.moments import to_text
from worker.reports.desk import charts, company, portfolio_tables
from worker.reports.desk.charts import Bar
from worker.reports.text import derivations, summaries, words
from worker.store.store import Store
from worker.web.context import ChosenStore, site_of
from worker.web.sessions import form_token

# The least width of a bar, in percent of the chart's width, so that a bar of length 0 shows.
_THINNEST = 0.4


def _placed(bars: Sequence[Bar]) -> Iterator[tuple[Bar, float, float]]:
    """Each bar with its left edge and its width, in percent of the chart's width."""
    ends = [0.0, *(end for bar in bars for end in (bar.start, bar.end))]
    low, scale = min(ends), (100 - _THINNEST) / (max(ends) - min(ends) or 1)
    for bar in bars:
        left, width = (min(bar.start, bar.end) - low) * scale, abs(bar.end - bar.start) * scale
        yield bar, round(left, 2), round(max(width, _THINNEST), 2)


_templates = Environment(
    loader=PackageLoader("worker.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# The templates use the same wording functions as the commands.
_templates.globals.update(
    summary=summaries.summary,
    stream_of=summaries.stream_of,
    summaries=summaries,
    derivations=derivations,
    words=words,
    counted=counted,
    company_words=company,
    tables=portfolio_tables,
    wording=wording,
    charts=charts,
    placed=_placed,
    to_text=to_text,
    meaning=lru_cache(1000)(meaning),
    new_form_id=secrets.token_urlsafe,
)
_templates.filters.update(
    when=lambda time, seconds=False: time[: 19 if seconds else 16].replace("T", " "),
    words=words.in_words,
    label=words.label,
    sentence=words.sentence_case,
    fixed=words.fixed,
    signed=words.signed,
    percent=words.percent,
    amount=words.amount,
    count="{:,}".format,
)


def render(
    request: Request, template: str, store: Store | None, code: int = 200, /, **values: Any
) -> HTMLResponse:
    """Render a page. Without a store it names no universe, since its reader may have no token."""
    site, user = site_of(request), None
    with suppress(EsgError):  # The page may be the one that reports a damaged file of users.
        user = site.sessions.user(request)
    chosen = _chosen(request, store)
    query, here = dict(request.query_params), request.url.path.removeprefix("/")
    values |= {
        "link": partial(_link, chosen),
        # A link to the current page, with some query parameters changed.
        "again": lambda **changed: _link(query, here, **changed),
        "universes": list(site.stores) if store else [],
        "chosen": chosen,
        "here": here,
        "has_users": site.access.users is not None,
        "user": user,
        "may_write": bool(user and user.may_write),
        "form_token": partial(form_token, request),
    }
    return HTMLResponse(_templates.get_template(template).render(values), code)


class _Visit:
    """One request for a page of the console, with the universe that it asks for."""

    def __init__(self, request: Request, store: ChosenStore) -> None:
        self.request, self.store, self.site = request, store, site_of(request)
        self.universe = store.universe

    def render(self, template: str, code: int = 200, /, **values: Any) -> HTMLResponse:
        return render(self.request, template, self.store, code, **values)

    def redirect(self, page: str, key: str) -> RedirectResponse:
        """Redirect from a posted form to a page, so that a reload does not post the form again."""
        return RedirectResponse(_link(_chosen(self.request, self.store), page, id=key), 303)


Visit = Annotated[_Visit, Depends()]


def _chosen(request: Request, store: Store | None) -> dict[str, str]:
    return {"universe": store.universe} if store and len(site_of(request).stores) > 1 else {}


def _link(kept: dict[str, str], page: str, /, **query: object) -> str:
    """A relative link, so that the console works under a proxy's prefix."""
    given = {name: value for name, value in (kept | query).items() if value not in (None, "")}
    return f"./{page}?{urlencode(given)}".removesuffix("?")
