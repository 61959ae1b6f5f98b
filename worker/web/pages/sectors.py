"""The table of sectors, and a sector's page."""

from fastapi import APIRouter, HTTPException, Request, Response
from msgspec import json

from messages.errors import shorten
from worker.reports.desk.reading import read
from worker.reports.desk.sector import sector
from worker.store import results
from worker.web.context import ChosenStore, Subject
from worker.web.rendering import render

router = APIRouter()


@router.get("/sectors")
def sectors(request: Request, store: ChosenStore) -> Response:
    signals = map(json.decode, results.all_current(store, "sector"))
    listed = [signal for signal in signals if signal["data"]["companies"]]
    return render(request, "sectors.html", store, sectors=listed)


@router.get("/sector")
def one_sector(request: Request, store: ChosenStore, subject: Subject) -> Response:
    if not (found := read(store, sector, subject)):
        raise HTTPException(404, f"there is no sector {shorten(subject)}")
    differ = len({member.starting_weights for member in found.members}) > 1
    return render(request, "sector.html", store, sector=found, weights_differ=differ)
