"""Years of vendor scores give the right deduction, from a row that does not grow with them."""

import json
from datetime import date, timedelta
from random import Random

import pytest

from tests.reference.gpf import assert_matches
from tests.support.events import case, company, event, retraction

START = date(2015, 1, 1)


def day(number):
    return str(START + timedelta(days=number))


def rated(name, number, s):
    return event("vendor.score", name, time=day(number), vendor="msci", s=s)


def test_the_row_of_past_scores_holds_about_a_year_of_them(universe):
    monthly = [rated("ACME", 30 * month, 5 + month % 2) for month in range(1, 121)]
    universe.send(company("ACME", 8, 8, 6, time=day(0)), monthly)
    row = json.loads(universe.client.hget("esg:default:state:past-scores:msci", "ACME"))
    # The first, the one in force 372 days before the latest, and the 13 since.
    assert len(row["s"]) == 15


def test_a_longer_review_period_finds_the_score_before_an_old_case(universe):
    """S fell from 9 to 8 after a case that costs 2, so 1 is not priced: 4 + 0.6 × 7 = 8.2."""
    scores = [rated("ACME", 100 * n, s) for n, s in enumerate((7, 9, 6, 7, 6, 7, 6, 7, 8), 1)]
    founding = [company(name, s, s, s, time=day(0)) for name, s in (("ZERO", 0), ("ACME", 5))]
    universe.send(founding, scores, case("ACME", structural=True, time=day(250)))
    assert universe.latest("score")["ACME"]["s"] == 8.8
    universe.send(event("policy.changed", controversy={"review_months": 36}))
    assert universe.latest("score")["ACME"]["s"] == 8.2


@pytest.mark.parametrize("seed", range(4))
def test_late_corrected_and_retracted_scores_over_years_match_the_reference(universe, seed):
    random, names = Random(seed), [f"C{number}" for number in range(8)]
    sent = [one for name in names for one in company(name, 8, 8, 6, time=day(300))]
    sent += company("ZERO", 0, 0, 0, time=day(0))
    for step in range(1, 9):
        for name in names:
            days = [30 * random.randrange(max(0, 8 * step - 30), 8 * step) for _ in range(6)]
            scores = [rated(name, number, random.choice((7, 7, 7.5, 8))) for number in days]
            sent += [*scores, retraction(scores[0])] if random.random() < 0.1 else scores
            severity = random.choice(("severe", "very_severe"))
            issue = random.choice(
                ("labor_management", "health_safety", "human_capital_development")
            )
            when = day(random.choice(days) + random.choice((-1, 0, 1)))
            sent.append(case(name, f"c{step}", severity=severity, key_issue=issue, time=when))
        months = random.choice((12, 12, 3, 13, 60))
        sent.append(event("policy.changed", time=day(step), controversy={"review_months": months}))
        universe.send(sent)
        assert_matches(universe, sent)
    assert not universe.dead()
