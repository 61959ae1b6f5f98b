"""Describes a sector in one market: its ranked companies, with the vendor's figures and ours."""

from bisect import bisect_right
from collections import Counter
from statistics import fmean
from typing import Any

from msgspec import Struct

from worker.formulas.pillars import Triple
from worker.methodologies.gpf.rules.scores import SCORES, SECTOR_MEMBERS, ScoreFigures
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible
from worker.methodologies.vendors.rules.stated import STATED
from worker.reports.desk.origins import WHOSE_WEIGHTS, rule_owner, starting_weights, weights_origin
from worker.reports.desk.reading import Reader


class SectorMember(Struct, frozen=True):
    """A company of the sector with its own score. Companies that inherit a score are left out."""

    id: str
    name: str | None
    # The rank by published ESG score. Equal scores share a rank.
    rank: int
    esg: float
    gpf: ScoreFigures
    flags: tuple[str, ...]
    # The vendor's E, S and G out of 10, after any equating.
    vendor_scores: Triple
    starting_weights: Triple


class Sector(Struct, frozen=True):
    """A sector's members, best first, with their mean weights."""

    subject: str
    # The figures and flags of its latest signal.
    signal: dict[str, Any]
    members: list[SectorMember]
    # The mean E, S and G weights: first the starting weights, under a key such as "Default" or
    # "Vendor", then the final weights, under "GPF" or "The fund". It is empty without members.
    weights: dict[str, list[float]]
    # The origins of the starting weights in words, with the number of members that have each.
    weight_origins: dict[str, int]


def sector(view: Reader, subject: str) -> Sector | None:
    """Describe a sector such as `TH/Energy`. Return None if it has never had a signal."""
    if not (signal := view.signal("sector", subject)):
        return None
    market, _, name = subject.partition("/")
    listed, rated = members(view, market, name), _rated(view, market, name)
    for vendor, rows in STATED.items():
        view.prefetch(rows, [company for company, one in rated.items() if one.vendor == vendor])
    origins = [weights_origin(view, company, one) for company, one in rated.items()]
    kinds = {one.kind for one in origins}
    whose = "starting" if len(kinds) != 1 else WHOSE_WEIGHTS[min(kinds)]
    weights = {
        {"its own": "vendor"}.get(whose, whose).capitalize(): [m.starting_weights for m in listed],
        rule_owner(view): [(m.gpf.weights.e, m.gpf.weights.s, m.gpf.weights.g) for m in listed],
    }
    means = {
        who: [fmean(pillar) for pillar in zip(*rows, strict=True)]
        for who, rows in weights.items()
        if rows
    }
    counted = dict(Counter(one.words for one in origins).most_common())
    return Sector(subject, signal, listed, means, counted)


def members(view: Reader, market: str, name: str) -> list[SectorMember]:
    """List the companies that count in a sector's means, best first."""
    rated = _rated(view, market, name)
    scores, names = view.rows(SCORES, rated), view.names(rated)
    ordered = sorted(score.summary.esg or 0 for score in scores.values())
    found = [
        SectorMember(
            company,
            names[company],
            len(ordered) - bisect_right(ordered, esg) + 1,
            esg,
            score.figures,
            score.summary.flags,
            rated[company].pillars.scores,
            starting_weights(view, rated[company]),
        )
        for company, score in scores.items()
        if score.figures and (esg := score.summary.esg) is not None
    ]
    return sorted(found, key=lambda member: (member.rank, member.id))


def _rated(view: Reader, market: str, name: str) -> dict[str, Eligible]:
    rows = view.rows(ELIGIBILITY, view.all(SECTOR_MEMBERS.of(name)))
    return {c: one for c, one in rows.items() if isinstance(one, Eligible) and one.market == market}
