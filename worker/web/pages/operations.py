"""The pages that refresh themselves: the newest signals, and the state of the queues."""

from fastapi import APIRouter, Request, Response
from msgspec import json

from messages.signals import SIGNAL_TYPES
from worker.store import dead_letters, health, results
from worker.web.context import ChosenStore
from worker.web.rendering import render

router = APIRouter()


@router.get("/live")
def live(request: Request, store: ChosenStore) -> Response:
    others = [stream for stream in SIGNAL_TYPES if stream != "alert"]
    alerts = list(map(json.decode, results.newest(store, ["alert"], 10)))
    signals = list(map(json.decode, results.newest(store, others, 40)))
    backlog = health.backlog(store)
    return render(request, "live.html", store, backlog=backlog, alerts=alerts, signals=signals)


@router.get("/operations")
def operations(request: Request, store: ChosenStore) -> Response:
    todo = health.upgrade(store)["todo"]
    return render(
        request,
        "operations.html",
        store,
        backlog=health.backlog(store),
        queues=health.queues(store),
        risks=health.risks(health.server(store)) + [todo] * bool(todo),
        letters=dead_letters.newest(store, 50),
    )
