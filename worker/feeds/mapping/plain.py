"""The plain table of each event type: its fields as columns, beside a subject and a time."""

from typing import Any

from messages.events import EVENT_TYPES
from messages.fields import VENDOR_SCALES
from worker.feeds.cells.sheet import Header
from worker.feeds.cells.words import fold
from worker.feeds.mapping import schemas
from worker.feeds.mapping.layout import Layout
from worker.feeds.mapping.record import Record
from worker.feeds.rows import COMPANY_UPDATED, BadRow, Draft

TIME = ("time", "as of", "as of date", "date", "effective date", "rating date", "วันที่")
COMPANY = {
    "id": ("subject", "company id", "id", "company", "issuer"),
    "ticker": ("ticker", "symbol", "stock symbol", "stock", "หลักทรัพย์", "ชื่อย่อ", "ชื่อย่อหลักทรัพย์"),
    "market": ("market", "country", "ตลาด"),
    "name": ("name", "company name", "issuer name", "บริษัท", "ชื่อบริษัท"),
    "isin": ("isin", "isin code"),
    "lei": ("lei",),
    "msci": ("msci", "msci id", "issuerid"),
    "ric": ("ric",),
}
_STARS = (
    *("star", "cg stars", "cg rating", "cg score", "cg", "cgr", "cgr score", "cg level"),
    *("iod rating", "rating", "ระดับ", "ระดับ cg", "คะแนน cg", "ดาว", "จำนวนดาว", "ผลการประเมิน"),
)
_OTHER_HEADERS: dict[str, dict[str, tuple[str, ...]]] = {
    "esg.cg.rating": {"stars": _STARS},
    "esg.governance.analysis": {"score": ("governance analysis", "analysis", "analysis score")},
}
# Thai IOD rates Thai companies alone.
_USUAL_MARKETS = {"esg.cg.rating": "TH"}
_LEAST_RATES = {"wacc": 0.01, "growth": 0.001}


def template(event_type: str) -> list[str]:
    """The header of an event type's plain table."""
    fields = list(schemas.columns(event_type))
    subject = ["subject"] if EVENT_TYPES[event_type].subject_is else []
    # With no field to know it by, a table must say what it is.
    return [*subject, "time", *(fields or ["type"])]


def layout(event_type: str, header: Header) -> Layout:
    """The layout of a plain table that has this header."""
    about = EVENT_TYPES[event_type].subject_is
    data: dict[str, Any] = {
        _name(field): {"column": name}
        for name in header.names
        if name and (field := schemas.locate(event_type, name)) and fold(name) != "subject"
    }
    for name, spellings in _OTHER_HEADERS.get(event_type, {}).items():
        if name not in data and header.find(spellings):
            data[name] = {"column": spellings}
    stated = {name.partition(".")[0] for name in data}
    required = schemas.root(event_type).get("required", ())
    detect: list[tuple[str, ...]] = [(name,) for name in required if name not in stated]
    # A yearly rating is often listed for several years at once.
    time = (*TIME, "year", "ปี") if event_type in _OTHER_HEADERS else TIME
    given: dict[str, Any] = {"time": time, "usual_market": _USUAL_MARKETS.get(event_type)}
    if about == "company":
        given["company"] = _company_columns(event_type, header, data)
        if event_type == COMPANY_UPDATED and header.find("subject"):
            given["subject"] = "subject"  # the user's own choice of id
        found = (cell for kind, cell in given["company"].items() if kind != "market")
        detect.append(("subject", *(name for cell in found for name in cell)))
    elif about:
        noun = about.partition(" (")[0]
        spellings = ("subject", noun, f"{noun} id", *(("id", "isin") if noun == "bond" else ()))
        given["subject"] = {"column": spellings, "read": "country" if noun == "country" else None}
        detect.append(spellings)
    events = [{"type": event_type, "data": data}]
    detect = detect or [(*TIME, *filter(None, header.names))]
    return Layout.model_validate({**given, "detect": detect, "events": events})


def rescale_pillars(record: Record, drafts: list[Draft]) -> list[Draft]:
    """Read pillars as 0-100 where the row's vendor uses that scale."""
    for draft in drafts:
        if 100 in VENDOR_SCALES.get(draft.data.get("vendor", "msci"), ()):
            for pillar in filter(draft.data.get, "esg"):
                draft.data[pillar] = record.hundred(pillar, ("e", "s", "g"))
    return drafts


def check_rates(record: Record, drafts: list[Draft]) -> list[Draft]:
    """Refuse a fraction in a column of percentages, which would be read 100 times too low."""
    for draft in drafts:
        for name, least in _LEAST_RATES.items():
            rate, text = draft.data.get(name), record.text(name) or ""
            if rate and abs(rate) < least and "%" not in text and rate != record.number(name):
                cause = f"{text} would be {text}%, as its column is in percent. If so, add the %"
                raise BadRow(cause, record.sheet.heading(name))
    return drafts


REFINERS = {"esg.vendor.score": rescale_pillars, "esg.equity.valuation": check_rates}


def _name(field: schemas.Field) -> str:
    steps = (step for step in field.path if not (field.per_row and step == 0))
    return ".".join(map(str, steps))


def _company_columns(
    event_type: str, header: Header, data: dict[str, Any]
) -> dict[str, tuple[str, ...]]:
    if event_type == COMPANY_UPDATED:
        columns = {kind: (*names, f"ids.{kind}") for kind, names in COMPANY.items()}
    else:
        taken = {fold(name) for name in data}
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
