"""A case is absorbed only as far as the vendor has priced it. Figures are worked by hand.

ZERO holds the minimum at 0, so S is 4 + 0.6 × (the vendor's S less the deduction). ACME's vendor
gives 8, which is 8.8. The scandal costs 0.4 × 5 = 2 points, which gives 7.6.
"""

from datetime import UTC, date, datetime, timedelta
from itertools import groupby, permutations
from random import Random

import pytest

from tests.support.events import case, company, event
from tests.support.universe import DrainedUniverse
from worker.methodologies.controversies.formulas.absorption import PastScore, with_score

START = "2025-01-01"


def scandal(name="ACME", time="2025-03-01", **rest):
    return case(name, structural=True, time=time, **rest)


def rated(s, time, name="ACME", **rest):
    return event("vendor.score", name, time=time, **{"vendor": "msci", "s": s} | rest)


def result(universe, name="ACME"):
    return universe.latest("score")[name]


@pytest.fixture
def acme(universe):
    universe.send(company("ZERO", 0, 0, 0, time=START), company("ACME", 8, 8, 6, time=START))
    return universe


@pytest.mark.parametrize(
    ("scores", "s", "old_rule"),
    [([8], 7.6, 8.8), ([7.5], 7.6, 8.5), ([5], 7.0, 7.0), ([3, 8], 7.6, 8.8), ([9], 8.2, 9.4)],
    ids=["unchanged", "small fall", "large fall", "typo, then fix", "rise"],
)
def test_the_vendors_next_scores(acme, scores, s, old_rule):
    acme.send(scandal())
    for day, score in enumerate(scores, 1):
        acme.send(rated(score, f"2025-04-0{day}"))
    assert result(acme)["s"] == s
    acme.send(event("policy.changed", controversy={"absorption": "any_newer"}))
    assert result(acme)["s"] == old_rule


@pytest.mark.parametrize(("time", "s"), [(None, 7.6), ("2025-04-01", 8.8)])
def test_a_first_score_holds_an_earlier_case_only_if_it_is_dated(universe, time, s):
    # An undated score takes the time of its arrival, and the case must be less than a year older.
    news = scandal() if time else scandal(time=str(datetime.now(UTC).date() - timedelta(days=30)))
    universe.send(company("ZERO", 0, 0, 0), news, company("ACME", 8, 8, 6, time=time))
    assert result(universe)["s"] == s


@pytest.mark.parametrize(
    ("refresh", "months", "s"),
    [
        (rated(8, "2025-06-01", reviewed="2025-02-28"), 12, 7.6),
        (rated(8, "2025-06-01", reviewed="2025-03-02"), 12, 8.8),
        (rated(8, "2026-02-28"), 12, 7.6),
        (rated(8, "2026-03-01"), 12, 8.8),
        (rated(8, "2026-03-01"), 24, 7.6),
    ],
)
def test_a_review_absorbs_the_case_whole(acme, refresh, months, s):
    acme.send(event("policy.changed", controversy={"review_months": months}), scandal(), refresh)
    assert result(acme)["s"] == s


def test_a_fall_before_a_case_does_not_pay_for_it(acme):
    acme.send(scandal(), rated(3, "2025-04-01"))
    acme.send(scandal(case_id="c2", time="2025-05-01", key_issue="labor_management"))
    assert result(acme)["s"] == 4.6  # 3 − 2 = 1


def test_a_scandal_at_the_floor_is_still_a_downgrade(acme):
    alert = acme.send(scandal("ZERO"))["alert", "ZERO"]
    assert (alert["kind"], alert["esg_before"]) == ("downgrading", alert["esg_after"])
    assert "deduction_at_floor" in alert["flags"]


def test_good_news_is_an_upgrading_alert_that_moves_no_score(acme):
    signals = acme.send(scandal(positive=True))
    assert signals["alert", "ACME"]["kind"] == "upgrading"
    assert ("score", "ACME") not in signals


def test_good_news_that_turns_bad_costs_as_a_new_case_does(acme):
    acme.send(scandal(time="2024-06-01", positive=True))
    alert = acme.send(scandal())["alert", "ACME"]
    assert (alert["kind"], result(acme)["s"]) == ("downgrading", 7.6)


def test_every_order_of_arrival_gives_the_same_score(universe):
    news = [scandal(), rated(7.5, "2025-03-01"), rated(7, "2025-02-01"), rated(6.5, "2025-04-01")]
    universe.send(company("ZERO", 0, 0, 0))
    for number, order in enumerate(permutations(news)):
        name = f"C{number}"
        about = [item | {"subject": name, "id": f"{name}{item['id']}"} for item in order]
        universe.add(company(name, 8, 8, 6, time=START), about)
    scores = [
        data["s"]
        for (stream, name), data in universe.send(scandal("ZERO")).items()
        if stream == "score" and name != "ZERO"
    ]
    assert scores == [7.0] * 24  # 7 before the case, less its 2


class Twins:
    """Pairs of companies that live through one random year of cases and scores."""

    def __init__(self, client, vendor):
        self.universe, self.random, self.vendor = DrainedUniverse(client), Random(vendor), vendor
        self.scale = 1 if vendor == "msci" else 10
        self.universe.add(event("policy.changed", vendors={"equate_min_overlap": 2}))
        for name, first, fallback in (("ZERO", 1, 30), ("TEN", 9, 70)):
            self.universe.add(company(name, first, first, first))
            self.universe.add(company(name, fallback, fallback, fallback, vendor="vigeo"))

    def year(self):
        """Returns what happens, as functions of the company, and the vendor's last score."""
        pick, last = self.random.choice, 8
        days = sorted(self.random.sample(range(2, 300), 8))
        story = []
        for day in (str(date(2025, 1, 1) + timedelta(days=n)) for n in days):
            if pick((True, False)):
                last = self.random.randrange(20, 101) / 10
                story.append(self.rated(last, day))
            else:
                story.append(
                    scandal(
                        time=day,
                        case_id=pick("abc"),
                        severity=pick(("moderate", "severe", "very_severe")),
                        status=pick(("ongoing", "ongoing", "concluded", "archived")),
                        **pick(({}, {"key_issue": "labor_management"})),
                    )
                )
        return story, last

    def rated(self, score, time):
        return rated(round(score * self.scale, 1), time, vendor=self.vendor)

    def compare(self, endings):
        """S after each of the two endings that `endings(last score)` gives, for 60 years."""
        first = [8 * self.scale] * 3
        for number in range(60):
            story, last = self.year()
            for side, ending in zip("AB", endings(last), strict=True):
                name = f"{side}{number}"
                self.universe.add(
                    company(name, *first, vendor=self.vendor, time=START),
                    [item | {"subject": name, "source": name} for item in story + ending],
                )
        self.universe.settle()
        scores = self.universe.latest("score")
        assert sum("provisional_deduction" in one["flags"] for one in scores.values()) > 20
        assert ("equated" in scores["A0"]["flags"]) == (self.vendor != "msci")
        return [(scores[f"A{number}"]["s"], scores[f"B{number}"]["s"]) for number in range(60)]


@pytest.fixture(params=["msci", "vigeo"])
def twins(request, real_client):
    return Twins(real_client, request.param)


@pytest.mark.integration
def test_repeating_a_score_changes_nothing_within_the_year(twins):
    pairs = twins.compare(lambda last: ([], [twins.rated(last, "2025-12-31")]))
    assert all(plain == repeated for plain, repeated in pairs)


@pytest.mark.integration
def test_a_lower_score_never_raises_the_pillar(twins):
    def endings(last):
        return [], [twins.rated(last - twins.random.choice((0.1, 0.5, 1)), "2025-12-01")]

    pairs = twins.compare(endings)
    assert all(lowered <= plain for plain, lowered in pairs)
    assert any(lowered < plain for plain, lowered in pairs)


@pytest.mark.integration
@pytest.mark.parametrize("wrong_day", ["2025-11-15", "2025-12-01"])
def test_a_wrong_score_and_its_correction_end_as_the_right_one_alone(twins, wrong_day):
    def endings(last):
        right = twins.rated(last - 0.5, "2025-12-01")
        return [right], [twins.rated(twins.random.choice((0.6, 10)), wrong_day), right]

    assert all(alone == corrected for alone, corrected in twins.compare(endings))


@pytest.mark.parametrize("seed", range(20))
def test_past_scores_in_any_order_are_the_ends_of_each_run(seed):
    random = Random(seed)
    stated = [(random.randrange(12), random.choice((5.0, 5.0, 6.0))) for _ in range(25)]
    kept, so_far = [], {}
    for time, score in stated:
        so_far[time] = score
        runs = [list(run) for _, run in groupby(sorted(so_far.items()), key=lambda one: one[1])]
        ends = sorted({end for run in runs for end in (run[0], run[-1])})
        wanted = [PastScore(*end, True) for end in ends]
        # None asks for the whole history, which the caller then reads.
        assert with_score(kept, PastScore(time, score, True)) in (wanted, None)
        kept = wanted
    assert with_score(kept, PastScore(-1, 7.0, True)) == [PastScore(-1, 7.0, True), *kept]
