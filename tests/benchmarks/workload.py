"""A made-up universe, and a seeded mix of events that change its results."""

from datetime import date, timedelta
from random import Random

from tests.support.events import assessment, case, company, encode, event

COMPANIES = 15_000


def universe(companies=COMPANIES, markets=10, time="2026-01-01"):
    """Every company has equity inputs, and every fourth a credit assessment."""
    random = Random(1)
    for number in range(companies):
        name, market = f"C{number}", f"M{chr(65 + number % markets)}"
        # One company in each market holds its minimum, and no later event is about that one.
        scores = (0, 0, 5) if number < markets else (_score(random) for _ in "esg")
        events = company(name, *scores, sector=f"S{number % 47}", market=market, time=time)
        events.append(event("equity.valuation", name, wacc=0.08, target_price=50, growth=0.03))
        if number % 4 == 0:
            events.append(assessment(name, *(_score(random) for _ in range(5))))
        yield from map(encode, events)


def news(count, companies=COMPANIES, seed=2, year=None):
    """60% vendor scores, 30% CG changes and 10% controversies: undated, or spread over a year."""
    random = Random(seed)
    for number in range(count):
        name, draw = f"C{random.randrange(26, companies)}", random.random()
        if draw < 0.6:
            made = event("vendor.score", name, vendor="msci", **{p: _score(random) for p in "esg"})
        elif draw < 0.9:
            made = event("cg.rating", name, score=_score(random))
        else:
            severity = random.choice(("moderate", "severe", "very_severe"))
            made = case(name, random.choice("abc"), pillar=random.choice("esg"), severity=severity)
        if year:
            made["time"] = f"{date(year, 1, 1) + timedelta(365 * number // count)}T00:00:00Z"
        yield encode(made)


def _score(random):
    return random.randrange(5, 101) / 10
