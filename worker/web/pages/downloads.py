"""The PDF reports, as downloads."""

import re
from datetime import UTC, datetime
from urllib.parse import quote

from fastapi import APIRouter, Response

from worker.audit.explain import UnknownSubject
from worker.reports.pdf.report import ReportKind, report
from worker.web.context import ChosenStore, IdInQuery, refused_as

router = APIRouter()

_TYPES = {
    "pdf": "application/pdf",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@router.get("/report")
def pdf_report(
    store: ChosenStore, subject: IdInQuery, kind: ReportKind, benchmark: str = ""
) -> Response:
    store.require_current()
    with refused_as(409), refused_as(404, UnknownSubject):
        content = report(store, subject, kind, benchmark or None)
    return download(f"{subject[:80]} {datetime.now(UTC):%Y-%m-%d}.pdf", content)


def download(name: str, content: bytes) -> Response:
    """A file for the browser to save. Its name may be in any script."""
    safe = quote(re.sub(r'[\\/:*?"<>|]', "-", name))
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{safe}"}
    return Response(content, headers=headers, media_type=_TYPES[name.rpartition(".")[2]])
