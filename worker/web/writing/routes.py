"""Puts together the routes that need the right to write."""

from fastapi import APIRouter, Depends

from worker.web.writing import decisions, judgements, uploads
from worker.web.writing.forms import writer

router = APIRouter(dependencies=[Depends(writer)], include_in_schema=False)
for _part in (decisions, judgements, uploads):
    router.include_router(_part.router)
