"""JSON routes for current results."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from msgspec import Raw, json
from pydantic import BaseModel, Field

from messages.errors import shorten, unknown
from messages.signals import SIGNAL_TYPES, Signal
from worker.engine.publishing import latest
from worker.store import health, results
from worker.web.context import ChosenStore, require_reader

router = APIRouter(prefix="/api", dependencies=[Depends(require_reader)])


class Page(BaseModel):
    signals: list[Signal]
    next: str | None = Field(description="Pass as `after` for the next page. Null on the last.")


def _known(stream: str) -> str:
    if stream not in SIGNAL_TYPES:
        raise HTTPException(404, unknown("stream", stream, SIGNAL_TYPES))
    return stream


Stream = Annotated[str, Depends(_known)]


@router.get("/signals/{stream}", response_model=Page)
def list_signals(
    stream: Stream,
    store: ChosenStore,
    after: Annotated[str, Query(description="The last subject of the page before.")] = "",
    limit: Annotated[int, Query(ge=1, le=5000)] = 1000,
) -> Response:
    """The latest signal of each subject on a stream, in order of subject."""
    subjects = [name for name in results.subjects(store, stream) if name > after]
    bodies = store.fetch(latest(stream).name, subjects[:limit])
    page = {
        "signals": [Raw(body) for body in bodies if body],
        "next": subjects[limit - 1] if len(subjects) > limit else None,
    }
    return Response(json.encode(page), media_type="application/json")


@router.get("/signals/{stream}/{subject:path}", response_model=Signal)
def get_signal(stream: Stream, subject: str, store: ChosenStore) -> Response:
    """One subject's latest signal, exactly as it went out."""
    [body] = store.fetch(latest(stream).name, [subject])
    if body is None:
        raise HTTPException(404, f"no {stream} signal for {shorten(subject)}")
    return Response(body, media_type="application/json")


@router.get("/status")
def get_status(store: ChosenStore) -> dict[str, Any]:
    """The backlog and its age, and each result queue with its consumers' lag."""
    return {"universe": store.universe, **health.backlog(store), "queues": health.queues(store)}
