"""Finds the issuer of each bond in Trucost's export, and the parent of a financing vehicle.

Trucost's issuer id is that of the company that it has researched. That is the issuer or, if
Trucost does not cover the issuer, its ultimate parent.
"""

from collections import defaultdict
from contextlib import suppress
from typing import Any

from worker.feeds.mapping.kinds import KINDS
from worker.feeds.mapping.record import Record
from worker.feeds.matching import names
from worker.feeds.matching.identity import CompanyRef
from worker.feeds.rows import COMPANY_UPDATED, BadRow, Draft

_ID = ("Trucost Issuer ID", "TCUID")
# The export has none of these columns, but a user or a fuller feed may add them.
_PARENT = ("Ultimate Parent", "Ultimate Parent Name", "Parent")
_PARENT_CODES = {"isin": "Ultimate Parent ISIN", "lei": "Ultimate Parent LEI"}


def link_issuer(record: Record, bond: dict[str, Any]) -> list[Draft]:
    """Put the issuer in the bond's data. Return an event that sets the issuer's parent, if any."""
    name, market = bond.get("issuer_name"), _market(record)
    issuer = bond.get("issuer") or _registered(record)
    stated = _stated_parent(record)
    parent = stated or _researched(record)
    if parent and not issuer and name and _is_itself(record, name, parent, is_stated=bool(stated)):
        issuer = parent
    details: dict[str, Any] = {"parent": parent}
    if parent and not issuer and name and market:
        issuer, details = f"{market}:{name}", details | {"name": name, "market": market}
    elif issuer == f"{market}:{name}":
        details |= {"name": name, "market": market}
    if not issuer:
        if name:
            record.sheet.note(
                "some issuers match no company, so no exclusion reaches their bonds. Give the "
                "issuer or its parent that Trucost Issuer ID as ids.trucost and send this again, "
                "or add an Issuer column"
            )
        return []
    bond["issuer"] = issuer
    if parent in (None, issuer):
        return []
    return [Draft(COMPANY_UPDATED, issuer, details, priority=1)]


def _market(record: Record) -> str | None:
    with suppress(BadRow):
        return record.country("Issuer Country of Origin")
    return None


def _registered(record: Record) -> str | None:
    name, market = KINDS["text"](record, "Issuer Name"), _market(record)
    return record.matcher.registered(name, market) if name and market else None


def _stated_parent(record: Record) -> str | None:
    with record.lenient():
        codes = {kind: KINDS[kind](record, column) for kind, column in _PARENT_CODES.items()}
        if any(codes.values()):
            return record.company(CompanyRef(**codes))
        if name := record.text(_PARENT):
            market = _market(record)
            known = market and record.matcher.registered(name, market)
            return known or record.company(CompanyRef(id=name))
    return None


def _researched(record: Record) -> str | None:
    """Find the company that has the row's Trucost id, in the directory or from another row."""
    if not (code := _code(record)):
        return None
    directory = record.matcher.directory
    found = {directory.survivor(one.subject) for one in directory.holders("trucost", code)}
    if not found:
        if "researched" not in record.sheet.memory:
            record.sheet.memory["researched"] = _known_issuers(record)
        found = record.sheet.memory["researched"].get(code, set())
    return min(found) if len(found) == 1 else None


def _code(record: Record) -> str | None:
    code = record.text(_ID)
    return code and code.removesuffix(".0")


def _known_issuers(first: Record) -> dict[str, set[str]]:
    """By Trucost id: the issuers that another source knows, and that are not financing vehicles."""
    found, sheet = defaultdict(set), first.sheet
    for number, cells in sheet.lines():
        if isinstance(cells, str) or len(cells) < len(sheet.headers):
            continue
        record = Record(sheet, number, cells, first.matcher)
        if (code := _code(record)) and (issuer := _registered(record)):
            said = first.matcher.directory.descriptions(issuer)
            if any(
                d.source != first.matcher.source and not names.is_financing(d.name) for d in said
            ):
                found[code].add(issuer)
    return found


def _is_itself(record: Record, name: str, company: str, *, is_stated: bool) -> bool:
    """Whether the issuer called `name` is `company` itself, and not one of its subsidiaries."""
    known = [fact.value for fact in record.matcher.directory.past(company, "name")]
    if comparable := [other for other in known if names.script(other) == names.script(name)]:
        return names.stem(name) in map(names.stem, comparable)
    home = record.matcher.directory.company(company).market
    return home in (None, _market(record)) and not (is_stated or names.is_financing(name))
