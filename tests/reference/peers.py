"""Equating and peer groups, from scratch."""

from fractions import Fraction as F

from tests.reference.facts import clamp, exactly, square_root

DEFAULTS = {
    "vendors.fallback": "equated",
    "vendors.equate_min_overlap": 20,
    "rescale.min_peers": 5,
    "rescale.small_groups": "zero",
    "rescale.home_market": "TH",
    "rescale.markets": [],
    "rescale.listed_only": False,
}


def equating_lines(policy, overlap):
    """By pillar, (slope, intercept). `overlap` pairs the first vendor's and the fallback's."""
    if policy["vendors.fallback"] != "equated":
        return None
    if len(overlap) < policy["vendors.equate_min_overlap"]:
        return None
    lines = {}
    for pillar in "esg":
        sides = [[exactly(pair[side]["scores"][pillar], 4) for pair in overlap] for side in (0, 1)]
        means = [sum(scores) / len(scores) for scores in sides]
        first, fallback = (
            sum((score - mean) ** 2 for score in scores)
            for scores, mean in zip(sides, means, strict=True)
        )
        if not fallback:
            return None
        slope = exactly(square_root(first / fallback), 2)
        lines[pillar] = slope, exactly(means[0] - slope * means[1], 1)
    return lines


def equated(rating, lines):
    def moved(pillar, score):
        slope, intercept = lines[pillar]
        return clamp(slope * score + intercept, 0, 10)

    return rating | {
        "equated": True,
        "scores": {pillar: moved(pillar, score) for pillar, score in rating["scores"].items()},
        "past": {
            pillar: [(at, moved(pillar, score)) for at, score in past]
            for pillar, past in rating["past"].items()
        },
    }


def is_listed(company):
    if company.get("listed") is not None:
        return company["listed"]
    return bool(company["ids"].get("ticker") or company["ids"].get("ric"))


def minimum(policy, standings, market, vendor):
    """A peer group's E and S minimum, and the flags that go with it."""
    rows = [
        entry["scores"]
        for entry in standings.values()
        if (entry.get("market"), entry.get("vendor")) == (market, vendor)
        and not entry.get("equated")
        and (entry["listed"] or not policy["rescale.listed_only"])
    ]
    small = len(rows) < policy["rescale.min_peers"]
    flags = {"small_market"} if small or not rows else set()
    home = (market, vendor) == (policy["rescale.home_market"], policy["vendors.order"][0])
    if (
        not rows
        or market not in (policy["rescale.markets"] or [market])
        or (small and not home and policy["rescale.small_groups"] == "zero")
    ):
        return {"e": F(0), "s": F(0)}, flags | {"no_market_minimum"}
    return {pillar: min(row[pillar] for row in rows) for pillar in "es"}, flags
