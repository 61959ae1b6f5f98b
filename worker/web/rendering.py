"""Renders the console's templates. Everything is escaped, and nothing is ever marked safe."""

from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from worker.formulas.rounding import half_up
from worker.reports.text import derivations
from worker.reports.text.summaries import stream_of, summary
from worker.store.store import Store
from worker.web.context import site_of

_templates = Environment(
    loader=PackageLoader("worker.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(summary=summary, stream_of=stream_of, derivation=derivations.lines)
_templates.filters.update(
    when=lambda time: time[:19].replace("T", " "),
    words=lambda name: name.replace("_", " "),
    fixed=lambda value, places: f"{half_up(value, places):,.{places}f}",
    count="{:,}".format,
)


def render(request: Request, template: str, store: Store | None, /, **values: Any) -> HTMLResponse:
    """Render a page. Without a store it names no universe, since its reader may have no token."""
    universes = list(site_of(request).stores) if store else []
    chosen = {"universe": store.universe} if store and len(universes) > 1 else {}

    def link(page: str, /, **query: object) -> str:
        """A relative link, so that the console works under a proxy's prefix."""
        return f"./{page}?{urlencode(chosen | query)}".removesuffix("?")

    values |= {"link": link, "universes": universes, "chosen": chosen, "here": request.url.path}
    return HTMLResponse(_templates.get_template(template).render(values))
