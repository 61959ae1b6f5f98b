"""The pages that refresh themselves: the newest signals, and the state of the queues."""

from fastapi import APIRouter, Response
from msgspec import json

from messages.signals import SIGNAL_TYPES
from worker.audit.past import heading
from worker.store import dead_letters, health, results
from worker.web.rendering import Visit

router = APIRouter()


@router.get("/live")
def live(visit: Visit) -> Response:
    others = [stream for stream in SIGNAL_TYPES if stream != "alert"]
    alerts, signals = (
        [json.decode(body) for body in results.newest(visit.store, streams, count) if heading(body)]
        for streams, count in ((["alert"], 10), (others, 40))
    )
    backlog = health.backlog(visit.store)
    return visit.render("live.html", backlog=backlog, alerts=alerts, signals=signals)


@router.get("/operations")
def operations(visit: Visit) -> Response:
    problems = health.record(visit.store)["problem"], health.upgrade(visit.store)["todo"]
    return visit.render(
        "operations.html",
        backlog=health.backlog(visit.store),
        queues=health.queues(visit.store),
        risks=[*filter(None, problems), *health.risks(health.server(visit.store))],
        letters=dead_letters.newest(visit.store, 50),
    )
