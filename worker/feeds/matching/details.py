"""Adds a row's identifiers to its company event, so that other files can find the company."""

from collections.abc import Container
from typing import Any

from msgspec.structs import replace

from worker.feeds.matching import ric
from worker.feeds.matching.company import CODES, Company
from worker.feeds.matching.directory import Directory
from worker.feeds.matching.reference import CompanyRef, Found
from worker.feeds.matching.separation import is_held, restated
from worker.feeds.rows import COMPANY_UPDATED, Draft


def with_identity(
    profile: Draft, drafts: list[Draft], found: Found | CompanyRef, directory: Directory
) -> list[Draft]:
    """Complete a row's company event. Return a second event for any further identifiers.

    `found` is a bare reference if the user chose the subject. Its identifiers are added unchanged.
    """
    if not isinstance(found, Found):
        _add_ids(profile.data, found)
        return []
    ref, known = found.ref, directory.company(found.subject)
    if not (known.fields or ref.line or found.question or "ids" in profile.data):
        _add_ids(profile.data, ref)  # A new company has no identifiers that these could clash with.
        return []
    if isinstance(stated := profile.data.get("ids"), dict):
        # The row's own identifiers are added below, as the main share line spells them.
        profile.data["ids"] = {k: code for k, code in stated.items() if not getattr(ref, k, None)}
    if ref.line and known.name not in (None, profile.data.get("name")):
        profile.data.pop("name", None)  # The name may be the share line's, such as "TEAK NVDR".
    further = _further(ref, known)
    if _is_listing_abroad(ref, known):
        ref = replace(ref, market=None, ticker=None)
    elif profile.priority and known.ticker not in (None, ref.ticker):
        earlier = (fact.value for fact in directory.past(found.subject, "ticker"))
        if ref.ticker and ref.ticker in earlier:  # A late row does not undo a ticker change.
            ref = replace(ref, ticker=None, ric=None)
    _add_ids(profile.data, ref, further)
    more = [replace(profile, data={"other_ids": further})] if further else []
    if question := found.question:
        held = is_held(directory, found.subject, question)
        own = (draft for draft in (*drafts, *more) if draft.subject == found.subject)
        for draft in (draft for draft in own if draft.type == COMPANY_UPDATED):
            draft.data = restated(draft.data, question, held=held)
    return more


def _add_ids(data: dict[str, Any], ref: CompanyRef, left_out: Container[str] = ()) -> None:
    """Add the row's market and identifiers to an event's data, unless it has its own."""
    if ref.market:
        data.setdefault("market", ref.market)
    ids = {"ticker": ref.ticker} if ref.ticker else {}
    if ref.has_codes:
        ids |= {k: code for k in CODES if (code := getattr(ref, k)) and code not in left_out}
    if ids and isinstance(stated := data.get("ids", {}), dict):
        data["ids"] = ids | stated


def _further(ref: CompanyRef, known: Company) -> dict[str, str]:
    """The row's ISINs and RICs that add to the company's main ones, each with its kind."""
    further = {}
    if ref.line and ref.ric and ric.split(ref.line).ticker:
        further[ref.line] = "ric"
    if ref.isin and known.value("isin") != ref.isin and (ref.line or known.value("isin")):
        further[ref.isin] = "isin"
    if ref.ric and (main := known.value("ric")) != ref.ric:
        # A RIC with another ticker on the same exchange is a ticker change, and replaces the first.
        is_beside = main and ric.split(main).ticker in (None, ric.split(ref.ric).ticker)
        if is_beside or _is_listing_abroad(ref, known):
            further[ref.ric] = "ric"
    return further


def _is_listing_abroad(ref: CompanyRef, known: Company) -> bool:
    """Whether the row's RIC is on another market's exchange than the company's own listing."""
    market = ref.ric and (known.ticker or known.value("ric")) and known.market
    return bool(market and ric.split(ref.ric or "").market not in (None, market))
