"""LSEG's worked examples and rules, from events to signals."""

from fractions import Fraction

import pytest

from tests.reference.lseg import CATEGORIES
from tests.support.events import case, company, event
from tests.support.lseg_events import BANKS, block, categories, defined, listed, measures
from worker.methodologies.vendors.lseg.formulas.percentiles import (
    MeasureAnswers,
    category_places,
    percentile_sums,
)
from worker.methodologies.vendors.lseg.formulas.scores import grade


def percentiles(*answers):
    sums, denominator = percentile_sums({str(n): one for n, one in enumerate(answers)})
    return [Fraction(total, denominator) for total in sums.values()]


def emissions(universe):
    blocks = {name: signal["lseg"] for name, signal in universe.latest("vendor").items()}
    return {name: one["categories"].get("emissions") for name, one in blocks.items()}


def test_the_best_of_11_who_report_gets_0_954545():
    *_, best, silent = percentiles(*(MeasureAnswers((value,), "") for value in [*range(11), None]))
    assert (round(float(best), 6), silent) == (0.954545, 0)


def test_5_yes_among_12_get_0_791667_and_the_rest_0():
    scores = percentiles(*(MeasureAnswers((), letter) for letter in "GGGGGBBBBBBB-"))
    assert [round(float(score), 6) for score in scores] == [0.791667] * 5 + [0] * 8


def test_sums_that_differ_only_by_binary_error_tie():
    # 0.1 + 0.7 and 0.3 + 0.5, which differ as floats.
    ranks = [(0, 3), (1, 2), (2, 0), (3, 4), (4, 1)]
    places = category_places({str(n): MeasureAnswers(pair, "") for n, pair in enumerate(ranks)})
    assert places["0"] == places["1"] == (1, 2, 5)


def test_measures_are_ranked_by_polarity_and_a_sum_of_0_leaves_the_denominator(universe):
    universe.send(
        defined("co2", "emissions", polarity="negative"),
        defined("policy", "emissions", "yes_no"),
        defined("flaring", "emissions", "yes_no", "negative", industry_groups=["Oil & Gas"]),
        [listed(name) for name in "ABCD"],
        measures("A", co2=10, policy=True),
        measures("B", co2=20, policy=False),
        measures("C", co2=30, flaring=False),
        measures("D", co2=None),
    )
    assert emissions(universe) == {"A": 83.33, "B": 50, "C": 16.67, "D": 0}
    assert "lseg_few_peers" in universe.latest("vendor")["A"]["flags"]


def test_the_water_utility(universe):
    given = dict(zip(CATEGORIES, (44, 66, 0, 89, 5, 34, 58, 99, 84, 56), strict=True))
    universe.send(listed("W", "Water & Related Utilities"), categories("W", given))
    result = block(universe, "W")
    assert result["esg"] == pytest.approx(57.1, abs=0.5)
    assert result["e"] == round((44 * 9 + 66 * 9) / 26, 2)
    assert result["g"] == round((99 * 10 + 84 * 3 + 56 * 2) / 15, 2)
    assert (result["controversies"], result["esgc"]) == (100, result["esg"])
    assert (result["grades"]["esg"], result["grades"]["controversies"]) == ("B-", "A+")


@pytest.mark.parametrize("spelled", ["Oil & Gas", "oil  and gas", "501020"])
def test_an_industrys_weights_replace_its_default_magnitudes(universe, spelled):
    scores = dict.fromkeys(CATEGORIES, 0) | {"human_rights": 65}
    universe.send(listed("A", "Oil & Gas"), categories("A", scores))
    assert block(universe, "A")["esg"] == 10
    assert universe.latest("vendor")["A"]["flags"] == ["lseg_default_magnitudes"]
    universe.send(event("lseg.weights", spelled, weights=dict.fromkeys(CATEGORIES, 0.1)))
    assert (block(universe, "A")["esg"], universe.latest("vendor")["A"]["flags"]) == (6.5, [])


@pytest.mark.parametrize(
    ("score", "letter"),
    [(0, "D-"), (100 / 12, "D-"), (8.34, "D"), (25, "D+"), (25.01, "C-"), (75, "B+"), (100, "A+")],
)
def test_grades_are_twelfths_with_the_upper_bound_included(score, letter):
    assert grade(score) == letter


@pytest.mark.parametrize(("controversies", "esgc"), [(100, 60), (70, 60), (60, 60), (20, 40)])
def test_esgc_averages_only_below_the_esg_score(universe, controversies, esgc):
    universe.send(listed("A"), categories("A", 60, controversies=controversies))
    assert block(universe, "A")["esgc"] == esgc


@pytest.mark.parametrize("vendors_score", [None, 100])
def test_a_mid_cap_and_a_small_cap_with_one_case_each_get_75_and_25(universe, vendors_score):
    caps = {"MID": 2e9, "SMALL": 1.99e9, "CLEAN": 1e9}
    universe.send(
        [listed(name, cap=cap) for name, cap in caps.items()],
        [categories(name, 60, controversies=vendors_score) for name in caps],
    )
    universe.send(case("MID", key_issue="labor_management"), case("SMALL"))
    assert [block(universe, name)["controversies"] for name in caps] == [75, 25, 100]
    assert [block(universe, name)["esgc"] for name in caps] == [60, 42.5, 60]
    assert block(universe, "MID")["cases"] == {"workforce": 1}


def test_topic_counts_hold_older_cases_and_newer_ones_add_to_them(universe):
    counts = {"strikes": 2, "tax_fraud": 1}
    universe.send(
        [listed("BIG", cap=1e10), listed("SMALL"), categories("BIG", 60), categories("SMALL", 60)],
        event("lseg.controversies", "BIG", time="2026-02-01", fiscal_year=2025, counts=counts),
        case("BIG", "old", time="2026-01-15"),
        case("SMALL", time="2026-01-15"),
    )
    assert block(universe, "BIG")["controversies"] == 75  # 3 × 0.33 against 1
    universe.send(case("BIG", "new", pillar="e", time="2026-03-01"))
    assert block(universe, "BIG")["controversies"] == 25
    assert block(universe, "BIG")["cases"] == {"community": 1, "resource_use": 1, "workforce": 2}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("given", "case_time", "expected"),
    [(90, "2025-12-31", 90), (90, "2026-01-02", 50), (20, "2026-01-02", 20)],
    ids=["older case", "newer case", "a case never raises the score"],
)
def test_the_vendors_score_stands_until_a_newer_case(universe, order, given, case_time, expected):
    events = [listed("A"), categories("A", 60, controversies=given), case("A", time=case_time)]
    for one in events[::order]:
        universe.send(one)
    assert block(universe, "A")["controversies"] == expected


def test_an_undated_score_sent_again_absorbs_no_case(universe):
    universe.send(listed("A"), categories("A", 60, time=None, controversies=100), case("A"))
    assert universe.send(categories("A", 60, time=None, controversies=100)) == {}
    assert block(universe, "A")["controversies"] == 50


def test_next_years_unchanged_score_does_not_hold_a_live_case(universe):
    universe.send(listed("A"), categories("A", 60, 2024, controversies=100))
    universe.send(case("A", time="2026-03-01"))
    universe.send(categories("A", 60, 2025, time="2026-06-01", controversies=100))
    assert (block(universe, "A")["fiscal_year"], block(universe, "A")["esgc"]) == (2025, 55)


def test_counts_absorb_cases_as_far_as_they_have_risen(universe):
    def counted(time, strikes):
        counts = {"strikes": strikes}
        universe.send(event("lseg.controversies", "A", time=time, fiscal_year=2025, counts=counts))
        return block(universe, "A")["cases"]

    universe.send(listed("A"), categories("A", 60))
    assert counted("2026-01-01", 1) == {"workforce": 1}
    universe.send(case("A", "one", time="2026-02-01"), case("A", "two", time="2026-02-02"))
    assert counted("2026-03-01", 1) == {"workforce": 1, "unclassified": 2}
    assert counted("2026-04-01", 2) == {"workforce": 2, "unclassified": 1}
    assert counted("2026-05-01", 5) == {"workforce": 5}


def test_a_case_counts_in_each_year_it_develops_and_not_while_unproven(universe):
    universe.send(
        listed("A"),
        [categories("A", 60, year) for year in (2022, 2023, 2024)],
        [case("A", time=day) for day in ("2022-05-01", "2022-06-01", "2026-02-01")],
        case("A", "rumour", status="unproven", time="2023-05-01"),
    )
    latest = block(universe, "A")
    years = {one["fiscal_year"]: one["controversies"] for one in (latest, *latest["history"])}
    assert years == {2024: 50, 2023: 100, 2022: 50}


@pytest.mark.parametrize("order", [1, -1])
def test_a_restatement_changes_only_the_five_most_recent_years(universe, order):
    events = [
        listed("A"),
        *(categories("A", 50, year, time="2020-06-01") for year in (2015, 2016)),
        categories("A", 55, 2015, time="2020-07-01"),
        categories("A", 70, 2020, time="2021-06-01"),
        *(categories("A", 10, year, time="2022-01-01") for year in (2014, 2015, 2016)),
    ]
    for one in events[::order]:
        universe.send(one)
    history = [
        (y["fiscal_year"], y["esg"], y["definitive"]) for y in block(universe, "A")["history"]
    ]
    assert history == [(2016, 10, False), (2015, 55, True), (2014, 10, True)]
    assert universe.send(categories("A", 99, 2015, time="2023-01-01")) == {}
    assert universe.dead() == []


def test_missing_categories_give_null_scores_and_no_gpf_score(universe):
    signals = universe.send(listed("A"), categories("A", dict.fromkeys(CATEGORIES[:9], 60)))
    result = block(universe, "A")
    assert [result[name] for name in ("e", "s", "g", "esg", "esgc")] == [60, 60, None, None, None]
    assert "lseg_missing_categories" in signals["vendor", "A"]["flags"]
    assert ("score", "A") not in signals


def test_a_year_that_is_still_coming_in_does_not_replace_the_closed_one(universe):
    universe.send(listed("A"), categories("A", 60, 2024))
    signals = universe.send(categories("A", {"emissions": 5}, 2025))
    assert (block(universe, "A")["fiscal_year"], block(universe, "A")["esg"]) == (2024, 60)
    assert "lseg_newer_year_open" in signals["score", "A"]["flags"]


def test_the_newest_of_measures_categories_and_pillars_is_used(universe):
    universe.send(defined("co2", "emissions"), listed("A"), categories("A", 80))
    universe.send(measures("A", time="2025-12-01", co2=1))
    assert emissions(universe) == {"A": 80}
    universe.send(measures("A", time="2026-02-01", co2=1))
    assert emissions(universe) == {"A": 50}
    universe.send(event("vendor.score", "A", time="2026-03-01", vendor="lseg", e=30, s=30, g=30))
    assert block(universe, "A")["esg"] == 30
    universe.send(categories("A", 70, time="2026-04-01"))
    assert block(universe, "A")["esg"] == 70


def test_a_measure_whose_kind_is_redefined_counts_as_not_reported(universe):
    universe.send(defined("co2", "emissions"), listed("A"), measures("A", co2=1))
    signals = universe.send(defined("co2", "emissions", "yes_no", time="2026-01-01"))
    assert emissions(universe) == {"A": 0}
    assert "lseg_measure_of_wrong_kind" in signals["vendor", "A"]["flags"]


def test_a_case_counts_once_in_the_gpf_score(universe):
    universe.send(
        [[listed(name), categories(name, score)] for name, score in [("L", 20), ("A", 80)]]
    )
    signals = universe.send(case("A", pillar="g"))
    assert (block(universe, "A")["g"], block(universe, "A")["esgc"]) == (80, 65)
    assert signals["score", "A"]["g"] == 8 - 0.4 * 3


def test_the_screen_is_off_by_default_then_excludes_and_readmits(universe):
    universe.send(company("A", 5, 5, 5), listed("A"), categories("A", 70), case("A"))
    assert (block(universe, "A")["esgc"], universe.latest("score")["A"]["status"]) == (60, "scored")
    assert universe.send(event("policy.changed", lseg={"esgc_floor": 60})) == {}

    signals = universe.send(event("policy.changed", lseg={"esgc_floor": 61}))
    for stream in ("score", "valuation"):
        assert signals[stream, "A"]["status"] == "excluded"
        assert signals[stream, "A"]["flags"] == ["excluded:lseg_esgc"]
    assert universe.send(case("A", status="archived"))["score", "A"]["status"] == "scored"
    assert universe.send(case("A", "again"))["score", "A"]["status"] == "excluded"
    kinds = [alert["data"]["kind"] for alert in universe.signals("alert")]
    assert kinds[-2:] == ["upgrading", "downgrading"]
    signals = universe.send(event("policy.changed", lseg={"esgc_floor": 0}))
    assert signals["score", "A"]["status"] == "scored"


NINE = dict.fromkeys(CATEGORIES[1:], 1)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (
            categories("A", {"emisions": 5}),
            "unknown category 'emisions'; the nearest is 'emissions'",
        ),
        (categories("A", {"emissions": 101}), "data.scores.emissions: expected less than or equal"),
        (categories("A", 5, year=2568), "data.fiscal_year: expected less than or equal to 2200"),
        (categories("A", 5, year=2028), "data.fiscal_year: expected at most 2027"),
        (event("lseg.weights", BANKS, weights=NINE), "missing resource_use"),
        (event("lseg.weights", BANKS, weights=dict.fromkeys(CATEGORIES, 0)), "a weight above 0"),
        (defined("m", "work_force"), "the nearest is 'workforce'"),
        (measures("A", CO2Totl=1), "unknown measure 'CO2Totl'; the nearest is 'CO2Total'"),
        (measures("A", CO2Total=True), "data.values.CO2Total: expected a number, as the catalogue"),
        (measures("A", policy=2), "data.values.policy: expected true or false"),
        (measures("A", policy="Yes"), "data.values.policy: expected a number, true, false or null"),
        (measures("A", CO2Total=float("nan")), "data.values.CO2Total: expected a number within"),
        (
            event("lseg.controversies", "A", fiscal_year=2025, counts={"strike": 1}),
            "unknown controversy topic 'strike'; the nearest is 'strikes'",
        ),
    ],
)
def test_bad_input_is_dead_lettered_with_its_cause(universe, bad, reason):
    catalogue = [defined("CO2Total", "emissions"), defined("policy", "emissions", "yes_no")]
    assert universe.send(catalogue, listed("A"), bad) == {}
    [given] = universe.reasons()
    assert reason in given
