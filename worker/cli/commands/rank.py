"""Rank bonds of like rating, maturity and spread: by credit score, then by ESG score.

A green bond's scores are shown beside it, and do not change the order.
"""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any

import typer
from msgspec import json

from messages.errors import EsgError, shorten
from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import complain, print_json, print_table
from worker.engine.state import State
from worker.methodologies.gpf.formulas.ranking import Candidate, by_preference, like_bonds
from worker.methodologies.gpf.rules.credit import BONDS
from worker.methodologies.green_bonds.rules.financed import FINANCED
from worker.store import results

_TERMS = ("rating", "maturity", "spread_bps")


def run(
    bonds: Annotated[
        list[str] | None, typer.Argument(help="Show only the sets that hold these bonds.")
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        issuers = [json.decode(body) for body in results.all_current(store, "credit")]
        policy = results.policy(store).policy.ranking
        state = State(store)
        known = [*state.all(BONDS), *state.all(FINANCED)]
    left_out = dict.fromkeys(known, "its issuer has no credit score")
    if missing := [bond for bond in bonds or () if bond not in left_out]:
        raise EsgError(f"no such bond: {', '.join(map(shorten, missing))}")
    sets = like_bonds(_candidates(issuers, left_out), policy)
    green = {
        bond["id"]: bond["green"]
        for signal in issuers
        for bond in signal["data"]["bonds"]
        if "green" in bond
    }
    rows = [
        {"set": number, "rank": place, **bond._asdict(), **green.get(bond.bond, {})}
        for number, alike in enumerate(sets, 1)
        if not bonds or any(bond.bond in bonds for bond in alike)
        for place, bond in by_preference(alike)
    ]
    if as_json:
        for row in rows:
            print_json(row)
    elif rows:
        columns = max(map(list, rows), key=len)
        print_table(columns, ([row.get(column) for column in columns] for row in rows))
    else:
        complain("There is no bond to rank.")
    for bond, reason in sorted(left_out.items()):
        if not bonds or bond in bonds:
            complain(f"{bond} is not ranked: {reason}")


def _candidates(issuers: list[dict[str, Any]], left_out: dict[str, str]) -> Iterator[Candidate]:
    """The bonds that can be ranked. The others stay in `left_out`, with the reason."""

    for signal in issuers:
        credit = signal["data"]
        for bond in credit["bonds"]:
            if credit["status"] != "scored":
                left_out[bond["id"]] = f"its issuer is {credit['status']}"
            elif missing := [term for term in _TERMS if bond[term] is None]:
                left_out[bond["id"]] = f"it has no {', '.join(missing)}"
            else:
                left_out.pop(bond["id"], None)
                yield Candidate(
                    bond["id"],
                    signal["subject"],
                    bond["rating"],
                    date.fromisoformat(bond["maturity"]),
                    bond["spread_bps"],
                    credit["credit_score"],
                    credit["esg"],
                )
