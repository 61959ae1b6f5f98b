"""Extra checks and corrections that some plain tables need after their cells are read."""

from collections.abc import Callable
from itertools import product

from messages.events import EVENT_TYPES
from messages.fields import VENDOR_SCALES
from worker.feeds.cells.sheet import Header
from worker.feeds.mapping import headers
from worker.feeds.mapping.headers import Meaning
from worker.feeds.mapping.record import Record, Refine
from worker.feeds.matching.identity import CompanyRef
from worker.feeds.rows import BadFile, BadRow, Draft

_LEAST_RATES = {"wacc": 0.01, "growth": 0.001}
# No listed company has fewer shares, so a smaller number is in thousands or millions.
_FEWEST_SHARES = 100_000


# The meaning of each column, by the field's dotted name.
_Meanings = dict[str, Meaning]


def refiner(event_type: str, header: Header) -> Refine | None:
    """The function that completes the events of a plain table, if its type needs one."""
    if not (steps := _STEPS.get(event_type)):
        return None
    meanings = headers.meanings(event_type, header)

    def refine(record: Record, drafts: list[Draft]) -> list[Draft]:
        for draft, step in product(drafts, steps):
            step(record, draft, meanings)
        return drafts

    return refine


def _rescale_pillars(record: Record, draft: Draft, meanings: _Meanings) -> None:
    """Read pillars as 0-100 where the row's vendor uses that scale."""
    if 100 in VENDOR_SCALES.get(draft.data.get("vendor", "msci"), ()):
        group = tuple(meanings[pillar].header for pillar in "esg" if pillar in meanings)
        for pillar in filter(draft.data.get, "esg"):
            draft.data[pillar] = record.hundred(meanings[pillar].header, group)


def _check_rates(record: Record, draft: Draft, meanings: _Meanings) -> None:
    """Refuse a fraction in a column of percentages, which would be read 100 times too low."""
    for name, least in _LEAST_RATES.items():
        rate = draft.data.get(name)
        if rate and abs(rate) < least and meanings[name].times == 1:
            column = meanings[name].header
            text = record.text(column) or ""
            if "%" not in text and rate != record.number(column):
                cause = f"{text} would be {text}%, as its column is in percent. If so, add the %"
                raise BadRow(cause, column)


def _check_scales(record: Record, draft: Draft, meanings: _Meanings) -> None:
    """Refuse a valuation in which only some columns state their scale, such as millions."""
    model = [
        m for m in meanings.values() if m.field.path[0] in ("cash_flows", "net_debt", "shares")
    ]
    scaled = next((meaning for meaning in model if meaning.times != 1), None)
    for meaning in model:
        if scaled and meaning.times == 1 and not meaning.currency:
            cause = f"it states no scale, though {scaled.header!r} does. Add one, such as (m)"
            if meaning.field.path != ("shares",):
                raise BadFile(f"{record.sheet.name}, column {meaning.header!r}: {cause}")
            if 0 < (draft.data.get("shares") or 0) < _FEWEST_SHARES:
                raise BadRow(cause, meaning.header)


def _add_currency(_: Record, draft: Draft, meanings: _Meanings) -> None:
    """Take the currency from the headers of the amounts that the row gives."""
    for meaning in meanings.values():
        if meaning.currency and draft.data.get(str(meaning.field.path[0])) is not None:
            stated = draft.data.setdefault("currency", meaning.currency)
            if stated != meaning.currency:
                cause = f"expected one currency, got {meaning.currency} here and also {stated}"
                raise BadRow(cause, meaning.header)


def _find_cleared_fact(record: Record, draft: Draft, _: _Meanings) -> None:
    """Allow a type without its "esg.", and find the company if the fact is about one."""
    named = draft.data.get("type")
    if model := EVENT_TYPES.get(named or "") or EVENT_TYPES.get(f"esg.{named}"):
        draft.data["type"] = model.event_type
        if model.subject_is == "company" and draft.subject:
            draft.subject = record.company(CompanyRef(id=draft.subject))


_STEPS: dict[str, list[Callable[[Record, Draft, _Meanings], None]]] = {
    "esg.vendor.score": [_rescale_pillars],
    "esg.equity.valuation": [_check_rates, _check_scales, _add_currency],
    "esg.green.bond": [_add_currency],
    "esg.fact.cleared": [_find_cleared_fact],
}
