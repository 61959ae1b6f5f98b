"""Groups similar bonds and ranks the bonds in each group (table 9 of the paper)."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from itertools import groupby
from typing import NamedTuple

from pycountry import countries

from messages.policy import RankingPolicy

_PREFIXED = re.compile(r"(?P<scale>[a-z]{2})(?P<grade>[A-D]{1,3}[+-]?)")
_SUFFIXED = re.compile(r"(?P<grade>[A-Da-d]{1,3}[1-3+-]?)[(./\[](?P<scale>[A-Za-z]{2,4})[)\]]?")
# TRIS rates on the Thai national scale alone.
_AGENCIES = {"TRIS": "THA", "THAI": "THA"}


class Candidate(NamedTuple):
    """A bond with all of its terms, and its issuer's published scores."""

    bond: str
    issuer: str
    rating: str
    maturity: date
    spread_bps: float
    credit_score: float
    esg: float


def like_bonds(bonds: Iterable[Candidate], policy: RankingPolicy) -> list[list[Candidate]]:
    """Group bonds that share a rating and scale, and are close in both maturity and spread."""
    by_rating = groupby(sorted(bonds, key=_rating), key=_rating)
    return [
        alike
        for _, rated in by_rating
        for term in _bands(rated, lambda bond: bond.maturity.toordinal(), policy.maturity_days)
        for alike in _bands(term, lambda bond: bond.spread_bps, policy.spread_bps)
    ]


def by_preference(bonds: Iterable[Candidate]) -> list[tuple[int, Candidate]]:
    """Rank by credit score, then by ESG score. Bonds equal on both share a rank."""
    ranked: list[tuple[int, Candidate]] = []
    ordered = sorted(bonds, key=lambda bond: (-bond.credit_score, -bond.esg, bond.bond))
    for _, equals in groupby(ordered, key=lambda bond: (bond.credit_score, bond.esg)):
        rank = len(ranked) + 1
        ranked += [(rank, bond) for bond in equals]
    return ranked


def _rating(bond: Candidate) -> tuple[str, str]:
    return grade_and_scale(bond.rating)


def grade_and_scale(rating: str) -> tuple[str, str]:
    """Split `AAA(tha)`, `thAAA` or `Aaa.th` into `AAA` and `THA`. The international scale is ''."""
    text = "".join(rating.replace("−", "-").replace("\N{EN DASH}", "-").split())
    if match := _PREFIXED.fullmatch(text) or _SUFFIXED.fullmatch(text):
        code = match["scale"].upper()
        country = countries.get(alpha_2=code) if len(code) == 2 else None
        return match["grade"].upper(), country.alpha_3 if country else _AGENCIES.get(code, code)
    return text.upper(), ""


def _bands(
    bonds: Iterable[Candidate], measure: Callable[[Candidate], float], width: float
) -> list[list[Candidate]]:
    bands: list[list[Candidate]] = []
    for bond in sorted(bonds, key=measure):
        if not bands or measure(bond) - measure(bands[-1][0]) > width + 1e-9:
            bands.append([])
        bands[-1].append(bond)
    return bands
