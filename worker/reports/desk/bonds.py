"""Ranks similar bonds against each other, and says why any other bond is left out."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from msgspec import Struct

from messages.errors import EsgError, shorten
from worker.engine.publishing import latest
from worker.methodologies.gpf.formulas.ranking import Candidate, by_preference, like_bonds
from worker.methodologies.gpf.rules.credit import (
    BONDS,
    GREEN_ISSUED,
    has_matured,
    outstanding_bonds,
)
from worker.methodologies.green_bonds.rules.financed import FINANCED
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.issuers.rules.families import successors
from worker.reports.desk.reading import Reader

_TERMS = ("rating", "maturity", "spread_bps")


class BondRanking(Struct, frozen=True):
    """The ranked sets of similar bonds, and the reason why each other bond is not ranked."""

    # A row has `set`, `rank` and the fields of a `Candidate`. A green bond also has its scores,
    # and the bond of a company that has merged names that company in `issued_by`.
    rows: list[dict[str, Any]]
    left_out: dict[str, str]


def ranking(view: Reader, wanted: Sequence[str] = ()) -> BondRanking:
    """Rank all bonds, or only the sets that contain a bond in `wanted`."""
    stated = {bond: fact.value for bond, fact in view.all(BONDS).items()}
    issuers = {bond: green.issuer for bond, green in view.all(FINANCED).items()}
    issuers |= {bond: terms.issuer for bond, terms in stated.items()}
    if missing := [bond for bond in wanted if bond not in issuers]:
        raise EsgError(f"no such bond: {', '.join(map(shorten, missing))}")
    maturities = {
        bond: terms.maturity
        for listed in view.all(GREEN_ISSUED).values()
        for bond, terms in listed.items()
    } | {bond: terms.maturity for bond, terms in stated.items()}
    view.prefetch(PROFILES, set(filter(None, issuers.values())))
    left_out = {bond: _why(view, issuers[bond], maturities.get(bond)) for bond in sorted(issuers)}
    credits = view.signals("credit", sorted(view.all(latest("credit"))))
    for issuer, credit in credits.items():
        if credit.get("bonds_omitted"):
            credit["bonds"] = outstanding_bonds(view, issuer)
    sets = like_bonds(_candidates(credits, left_out), view.policy.ranking)
    green = {b["id"]: b.get("green") or {} for one in credits.values() for b in one["bonds"]}
    rows = [
        {"set": number, "rank": place, **bond._asdict(), **green[bond.bond]}
        | ({"issued_by": issuers[bond.bond]} if issuers[bond.bond] != bond.issuer else {})
        for number, alike in enumerate(sets, 1)
        if not wanted or any(bond.bond in wanted for bond in alike)
        for place, bond in by_preference(alike)
    ]
    return BondRanking(rows, {b: why for b, why in left_out.items() if not wanted or b in wanted})


def _why(view: Reader, issuer: str | None, maturity: date | None) -> str:
    """Give the reason to report if a bond appears in no credit signal."""
    if has_matured(view, maturity):
        return f"it matured on {maturity}"
    if issuer and (survivor := successors(view, issuer)[-1]) != issuer:
        return f"its issuer has merged into {survivor}, which has no credit score"
    return "its issuer has no credit score"


def _candidates(credits: dict[str, Any], left_out: dict[str, str]) -> Iterator[Candidate]:
    """Yield the bonds that can be ranked. The other bonds stay in `left_out`, with a reason."""
    for issuer, credit in credits.items():
        for bond in credit["bonds"]:
            if credit["status"] != "scored":
                left_out[bond["id"]] = f"its issuer is {credit['status']}"
            elif missing := [term for term in _TERMS if bond[term] is None]:
                left_out[bond["id"]] = f"it has no {', '.join(missing)}"
            else:
                left_out.pop(bond["id"], None)
                yield Candidate(
                    bond["id"],
                    issuer,
                    bond["rating"],
                    date.fromisoformat(bond["maturity"]),
                    bond["spread_bps"],
                    credit["credit_score"],
                    credit["esg"],
                )
