"""Cleans Trucost's green bond export. A doubtful value is left out, and its bond is kept."""

import re
from typing import Any

from pydantic import ValidationError

from messages.errors import describe, shorten
from messages.events import EVENT_TYPES
from worker.feeds.cells import numbers
from worker.feeds.cells.sheet import Sheet
from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft
from worker.methodologies.green_bonds.layouts.trucost_issuers import link_issuer

_BOND, _ASSESSMENT = "esg.green.bond", "esg.green.assessment"
_COVERED = "Use of Proceeds Covered by {} (%)"
_COVERAGES = {
    (_ASSESSMENT, "impact_coverage"): _COVERED.format("Impact Score"),
    (_ASSESSMENT, "avoided_coverage"): _COVERED.format("Calculated Avoided Emissions"),
    (_BOND, "disclosed_coverage"): _COVERED.format("Disclosed Avoided Emissions"),
}
_NO_SCORE_NEEDS = re.compile(
    r"name|issuer_name|label|confidence|.*_coverage|.*_(embodied|operation)_tonnes|tonnes_per_.*"
)


def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
    if record.sheet.memory.setdefault("first row", record.row) == record.row:
        _note_empty_rows(record.sheet)
    data = {draft.type: draft.data for draft in drafts}
    bond, assessment = data.get(_BOND, {}), data.get(_ASSESSMENT, {})
    _check_amount(record, bond)
    _check_maturity(record, bond)
    companies = link_issuer(record, bond)
    for (kind, name), share in _coverages(record).items():
        data.get(kind, {})[name] = share
    avoided = (bond.get("disclosed_annual_tonnes"), assessment.get("avoided_annual_tonnes"))
    if any(isinstance(tonnes, float) and tonnes < 0 for tonnes in avoided):
        record.warn("its avoided emissions are positive, which here means added emissions")
    for name in [name for name in assessment if name.startswith("tonnes_per_")]:
        # Intensities are in whole tonnes, so a 0 is a small value that was rounded down.
        assessment[name] = assessment[name] or None
    for draft in drafts:
        _drop_doubtful(record, draft)
    return drafts + companies


def _note_empty_rows(sheet: Sheet) -> None:
    """Warn of empty rows among the bonds. The export has none, so they are a sign of damage."""
    empty: list[int] = []
    for number, cells in sheet.lines():
        if isinstance(cells, str) or "".join(cells).strip():
            for row in empty:
                sheet.note("skipped: every cell is empty", None, row)
            empty = []
        elif len(cells) > 1:
            empty.append(number)


def _drop_doubtful(record: Record, draft: Draft) -> None:
    model = EVENT_TYPES[draft.type]
    for name in [name for name in draft.data if _NO_SCORE_NEEDS.fullmatch(name)]:
        try:
            model.model_validate({name: draft.data[name]})
        except ValidationError as error:
            del draft.data[name]
            record.warn(f"{describe(error)}; left out")


def _check_amount(record: Record, bond: dict[str, Any]) -> None:
    given = bond.keys() & {"size", "currency", "usd_rate"}
    if given and not given >= {"size", "currency"}:
        for name in given:
            del bond[name]
        record.warn("it lacks its nominal amount or its currency, so its size is left out")


def _check_maturity(record: Record, bond: dict[str, Any]) -> None:
    maturity, issued = bond.get("maturity"), bond.get("issued")
    if maturity and issued and maturity != "perpetual" and maturity <= issued:
        del bond["maturity"]
        written = shorten(record.text("Maturity Date"))
        cause = f"{written} is not after the issue date, so its century may be wrong; left out"
        record.warn(cause, "Maturity Date")


def _coverages(record: Record) -> dict[tuple[str, str], float | None]:
    """Read the coverages. Some rows give percent, and others a fraction rounded to 0 or 1."""
    given: dict[tuple[str, str], float] = {}
    for field, column in _COVERAGES.items():
        with record.lenient():
            if (value := record.number(column)) is not None:
                given[field] = value
    signed = any("%" in (record.text(column) or "") for column in _COVERAGES.values())
    if signed or any(value > 1 for value in given.values()):
        return {field: numbers.shift(value, -2) for field, value in given.items()}
    if any(value % 1 for value in given.values()):
        return dict(given)
    if given:
        record.sheet.note(
            "a row's coverages are left out if all are 0 or 1: they may be rounded fractions"
        )
    return dict.fromkeys(given)
