"""The plain table of each event type: its fields as columns, beside a subject and a time."""

from functools import cache
from typing import Any

from messages.corrections import EventRetracted
from messages.events import EVENT_TYPES
from worker.feeds.cells.sheet import ANY_UNIT, Header
from worker.feeds.cells.words import fold
from worker.feeds.mapping import headers, schemas
from worker.feeds.mapping.layout import Layout
from worker.feeds.rows import COMPANY_UPDATED

TIME = ("time", "as of", "as of date", "date", "effective date", "rating date", "วันที่", "ณ วันที่")
COMPANY = {
    "id": ("subject", "company id", "id", "company", "issuer"),
    "ticker": (
        *("ticker", "symbol", "stock symbol", "stock"),
        *("หลักทรัพย์", "ชื่อย่อ", "ชื่อย่อหลักทรัพย์", "หุ้น", "ชื่อหุ้น"),
    ),
    "market": ("market", "country", "ตลาด"),
    "name": ("name", "company name", "issuer name", "บริษัท", "ชื่อบริษัท"),
    "isin": ("isin", "isin code"),
    "lei": ("lei",),
    "msci": ("msci", "msci id", "issuerid"),
    "ric": ("ric",),
}
# Other headers for the subject column, by the kind of subject.
_SUBJECTS = {
    "bond": ("id", "isin", "bond symbol", "หุ้นกู้", "ตราสาร", "รหัสตราสาร"),
    "sector": ("หมวดธุรกิจ",),
    "fact's own subject": ("ticker", "symbol", "company", "bond", "sector"),
}
_YEARLY = ("esg.cg.rating", "esg.governance.analysis")
# For these event types, a table needs only the columns that it changes and that name the fact.
_CHANGED_IN_PART = (
    *("esg.sector.weights", "esg.controversy.alert", "esg.score.overridden"),
    *("esg.equity.valuation", "esg.credit.assessment", "esg.bond.updated"),
)
# Thai IOD rates only Thai companies.
_USUAL_MARKETS = {"esg.cg.rating": "TH"}


def template(event_type: str) -> list[str]:
    """The header of an event type's plain table."""
    fields = ["fact" if one.name == "type" else one.name for one in schemas.fields(event_type)]
    subject = ["subject"] if EVENT_TYPES[event_type].subject_is else []
    # If the event type has no fields to recognise it by, the table needs a `type` column.
    return [*subject, "time", *(fields or ["type"])]


def layout(event_type: str, header: Header) -> Layout:
    """The layout of a plain table that has this header."""
    about, meanings = EVENT_TYPES[event_type].subject_is, headers.meanings(event_type, header)
    data = {name: _cell(meaning) for name, meaning in meanings.items()}
    detect: list[tuple[str, ...]] = []
    # A yearly rating is often listed for several years at once.
    time = (*TIME, "year", "ปี") if event_type in _YEARLY else TIME
    given: dict[str, Any] = {
        "time": tuple(name + ANY_UNIT for name in time),
        "usual_market": _USUAL_MARKETS.get(event_type),
    }
    if about == "company":
        given["company"] = _company_columns(event_type, header, data)
        if event_type == COMPANY_UPDATED and header.find("subject"):
            given["subject"] = "subject"  # The user has chosen the id.
        found = (cell for kind, cell in given["company"].items() if kind != "market")
        detect.append(("subject", *(name for cell in found for name in cell)))
    elif about:
        noun = about.partition(" (")[0]
        spellings = ("subject", noun, f"{noun} id", *_SUBJECTS.get(noun, ()))
        given["subject"] = {"column": spellings, "read": "country" if noun == "country" else None}
        detect.append(spellings)
    events = [{"type": event_type, "data": data}]
    table = Layout.model_validate({**given, "detect": detect, "events": events})
    stated = {name.partition(".")[0] for name in data}
    required = schemas.required(event_type)
    if stated & _own_fields(event_type) and len(table.reads(header)) == len(header.places):
        required = [name for name in required if name == "case_id"]
    detect = [*((name,) for name in required if name not in stated), *detect]
    return table.model_copy(update={"detect": detect or [(*TIME, *filter(None, header.names))]})


def is_whole_table(event_type: str, header: Header) -> bool:
    """Whether a header is that of a retraction, with no other column beside it."""
    if event_type != EventRetracted.event_type:
        return False
    return len(layout(event_type, header).reads(header)) == len(header.places)


def _cell(meaning: headers.Meaning) -> dict[str, Any]:
    if meaning.times == 1:
        return {"column": meaning.header}
    # A rate in basis points needs no guess at its scale.
    is_rate = meaning.field.kind == "fraction"
    return {"column": meaning.header, "times": meaning.times, "read": "number" if is_rate else None}


@cache
def _own_fields(event_type: str) -> set[str]:
    """The fields that show a table to be of this type, even if it lacks a required column."""
    if event_type not in _CHANGED_IN_PART:
        return set()
    elsewhere = {
        fold(name)
        for other, model in EVENT_TYPES.items()
        if other != event_type and model.subject_is
        for name in (*model.model_fields, *headers.spellings(other))
    }
    return {name for name in EVENT_TYPES[event_type].model_fields if fold(name) not in elsewhere}


def _company_columns(
    event_type: str, header: Header, data: dict[str, Any]
) -> dict[str, tuple[str, ...]]:
    if event_type == COMPANY_UPDATED:
        columns = {kind: (*names, f"ids.{kind}") for kind, names in COMPANY.items()}
    else:
        taken = {fold(name) for field, cell in data.items() for name in (field, cell["column"])}
        columns = {
            k: tuple(n for n in names if fold(n) not in taken) for k, names in COMPANY.items()
        }
    if any(header.find(columns[kind]) for kind in ("ticker", "isin", "lei", "msci", "ric")):
        # Beside a real identifier, "Company" is the name and "ID" may be anything.
        columns["name"] += ("company", "issuer")
        columns["id"] = ("subject",)
    if event_type == COMPANY_UPDATED:
        for name in ("name", "market"):
            if header.find(columns[name]):
                data.setdefault(name, {"column": columns[name]})
    return {kind: names for kind, names in columns.items() if names}
