"""A sector in one market: its companies in rank, and the vendor's figures beside ours."""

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
    """A company with a score of its own. One that takes its parent's score is no member."""

    id: str
    name: str | None
    # By published ESG score. Equal scores share a rank.
    rank: int
    esg: float
    gpf: ScoreFigures
    flags: tuple[str, ...]
    # Out of 10, and after any equating.
    vendor_scores: Triple
    starting_weights: Triple


class Sector(Struct, frozen=True):
    """A sector's members, best first, with their mean weights."""

    subject: str
    # The figures and flags of its latest signal.
    signal: dict[str, Any]
    members: list[SectorMember]
    # Whose weights the rule starts from, such as "Default" or "Vendor", and then whose rule
    # gives the final ones, "GPF" or "The fund". Empty without members.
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
    """The companies that a sector's means are of, best first."""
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
