"""Turns a document into a PDF with Typst. The text goes in as JSON, so none of it is markup."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msgspec import json, to_builtins

from messages.errors import EsgError
from worker.reports.pdf.blocks import Document
from worker.reports.text.words import plain

_TEMPLATE = Path(__file__).parent / "templates" / "report.typ"
# Matches a character that needs a system font: not Latin, Greek, Cyrillic, Thai or a common sign.
_OTHER_SCRIPT = re.compile(r"[^\x00-\u04ff\u0e00-\u0e7f\u1e00-\u22ff]")


def typeset(drafts: Iterable[Document], footer: str, most_pages: int | None = None) -> bytes:
    """Make a PDF of the first draft that fits in `most_pages`, or else of the last draft."""
    try:
        import fontpkg_sarabun
        import typst
    except ImportError:
        raise EsgError("a report needs the `pdf` extra: pip install '.[pdf]'") from None
    for draft in drafts:
        data = json.encode(_printable(to_builtins(draft) | {"footer": footer})).decode()
        compiler = typst.Compiler(
            _TEMPLATE,
            root=_TEMPLATE.parent,
            font_paths=[fontpkg_sarabun.ROOT],
            ignore_system_fonts=not _OTHER_SCRIPT.search(data),
            sys_inputs={"report": data},
        )
        if not most_pages or int(compiler.query("<pages>", field="value", one=True)) <= most_pages:
            break
    pdf = compiler.compile(format="pdf")
    assert isinstance(pdf, bytes), "one PDF was asked for"
    return pdf


def _printable(value: Any) -> Any:
    """Escape control characters, so that a name cannot reverse the figures beside it."""
    if isinstance(value, dict):
        return {name: _printable(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_printable, value))
    return plain(value) if isinstance(value, str) else value
