"""The pages that refresh themselves: the newest signals, and the state of the queues."""

from fastapi import APIRouter, Response
from msgspec import json

from messages.signals import SIGNAL_TYPES
from worker.store import dead_letters, health, results
from worker.web.rendering import Visit

router = APIRouter()


@router.get("/live")
def live(visit: Visit) -> Response:
    others = [stream for stream in SIGNAL_TYPES if stream != "alert"]
    alerts = list(map(json.decode, results.newest(visit.store, ["alert"], 10)))
    signals = list(map(json.decode, results.newest(visit.store, others, 40)))
    backlog = health.backlog(visit.store)
    return visit.render("live.html", backlog=backlog, alerts=alerts, signals=signals)


@router.get("/operations")
def operations(visit: Visit) -> Response:
    todo = health.upgrade(visit.store)["todo"]
    return visit.render(
        "operations.html",
        backlog=health.backlog(visit.store),
        queues=health.queues(visit.store),
        risks=health.risks(health.server(visit.store)) + [todo] * bool(todo),
        letters=dead_letters.newest(visit.store, 50),
    )
