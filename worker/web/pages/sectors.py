"""The table of sectors, and a sector's page."""

from fastapi import APIRouter, HTTPException, Response
from msgspec import json

from messages.errors import shorten
from worker.reports.desk.reading import read
from worker.reports.desk.sector import sector
from worker.store import results
from worker.web.context import IdInQuery
from worker.web.rendering import Visit

router = APIRouter()


@router.get("/sectors")
def sectors(visit: Visit) -> Response:
    signals = map(json.decode, results.all_current(visit.store, "sector"))
    listed = [signal for signal in signals if signal["data"]["companies"]]
    return visit.render("sectors.html", sectors=listed)


@router.get("/sector")
def one_sector(visit: Visit, subject: IdInQuery) -> Response:
    if not (found := read(visit.store, sector, subject)):
        raise HTTPException(404, f"there is no sector {shorten(subject)}")
    differ = len({member.starting_weights for member in found.members}) > 1
    return visit.render("sector.html", sector=found, weights_differ=differ)
