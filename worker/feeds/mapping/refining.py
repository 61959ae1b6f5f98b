"""What some plain tables need beyond reading each cell on its own."""

from messages.events import EVENT_TYPES
from messages.fields import VENDOR_SCALES
from worker.feeds.cells.sheet import Sheet
from worker.feeds.mapping import headers
from worker.feeds.mapping.headers import Meaning
from worker.feeds.mapping.record import Record
from worker.feeds.matching.identity import CompanyRef
from worker.feeds.rows import BadFile, BadRow, Draft

_LEAST_RATES = {"wacc": 0.01, "growth": 0.001}
# No listed company has fewer shares, so a smaller number is in thousands or millions.
_FEWEST_SHARES = 100_000


def _meanings(sheet: Sheet, event_type: str) -> dict[str, Meaning]:
    if (key := ("meanings", event_type)) not in sheet.memory:
        sheet.memory[key] = headers.meanings(event_type, sheet.header)
    found: dict[str, Meaning] = sheet.memory[key]
    return found


def _vendor_score(record: Record, drafts: list[Draft]) -> list[Draft]:
    """Read pillars as 0-100 where the row's vendor uses that scale."""
    for draft in drafts:
        if 100 in VENDOR_SCALES.get(draft.data.get("vendor", "msci"), ()):
            meanings = _meanings(record.sheet, draft.type)
            group = tuple(meanings[pillar].header for pillar in "esg" if pillar in meanings)
            for pillar in filter(draft.data.get, "esg"):
                draft.data[pillar] = record.hundred(meanings[pillar].header, group)
    return drafts


def _valuation(record: Record, drafts: list[Draft]) -> list[Draft]:
    for draft in drafts:
        meanings = _meanings(record.sheet, draft.type)
        _check_rates(record, draft, meanings)
        _check_scales(record, draft, meanings)
    return _with_currency(record, drafts)


def _check_rates(record: Record, draft: Draft, meanings: dict[str, Meaning]) -> None:
    """Refuse a fraction in a column of percentages, which would be read 100 times too low."""
    for name, least in _LEAST_RATES.items():
        rate = draft.data.get(name)
        if rate and abs(rate) < least and meanings[name].times == 1:
            column = meanings[name].header
            text = record.text(column) or ""
            if "%" not in text and rate != record.number(column):
                cause = f"{text} would be {text}%, as its column is in percent. If so, add the %"
                raise BadRow(cause, column)


def _check_scales(record: Record, draft: Draft, meanings: dict[str, Meaning]) -> None:
    """Refuse a model in which only some columns state their scale, such as millions."""
    model = [
        m for m in meanings.values() if m.field.path[0] in ("cash_flows", "net_debt", "shares")
    ]
    scaled = next((meaning for meaning in model if meaning.times != 1), None)
    for meaning in model if scaled else ():
        if scaled and meaning.times == 1 and not meaning.currency:
            cause = f"it states no scale, though {scaled.header!r} does. Add one, such as (m)"
            if meaning.field.path != ("shares",):
                raise BadFile(f"{record.sheet.name}, column {meaning.header!r}: {cause}")
            if 0 < (draft.data.get("shares") or 0) < _FEWEST_SHARES:
                raise BadRow(cause, meaning.header)


def _with_currency(record: Record, drafts: list[Draft]) -> list[Draft]:
    """Take the currency from the headers of the amounts that the row gives."""
    for draft in drafts:
        for meaning in _meanings(record.sheet, draft.type).values():
            if meaning.currency and draft.data.get(str(meaning.field.path[0])) is not None:
                stated = draft.data.setdefault("currency", meaning.currency)
                if stated != meaning.currency:
                    cause = f"expected one currency, got {meaning.currency} here and also {stated}"
                    raise BadRow(cause, meaning.header)
    return drafts


def _cleared_fact(record: Record, drafts: list[Draft]) -> list[Draft]:
    """Allow a type without its "esg.", and find the company if the fact is about one."""
    for draft in drafts:
        named = draft.data.get("type")
        if model := EVENT_TYPES.get(named or "") or EVENT_TYPES.get(f"esg.{named}"):
            draft.data["type"] = model.event_type
            if model.subject_is == "company" and draft.subject:
                draft.subject = record.company(CompanyRef(id=draft.subject))
    return drafts


BY_TYPE = {
    "esg.vendor.score": _vendor_score,
    "esg.equity.valuation": _valuation,
    "esg.green.bond": _with_currency,
    "esg.fact.cleared": _cleared_fact,
}
