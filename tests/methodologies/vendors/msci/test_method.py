"""MSCI's method, with figures worked on paper. `tests.support.bank` shows the bank's."""

import pytest

from tests.support.bank import BENCHMARK, CATEGORIES, FINANCING, START, TABLES, bank, loans
from tests.support.events import case, company, event
from tests.support.vendor_blocks import with_flags
from worker.audit.wording import meaning
from worker.methodologies.vendors.msci.formulas import letter

THIRDS = {"e": 0.3, "s": 0.4, "g": 0.3}


def block(universe, name="A"):
    return with_flags(universe.latest("vendor")[name], "msci")


def issue(universe, name="A"):
    return block(universe, name)["computed_issues"][FINANCING]


def rating(name="A", time=START, **stated):
    return event("vendor.score", name, time=time, vendor="msci", **stated)


def scandal(name="A", **rest):
    """3 points."""
    return case(name, pillar="e", key_issue=FINANCING, **rest)


@pytest.fixture
def banks(universe):
    universe.send(TABLES, BENCHMARK, company("LOW", 1, 2, 5), bank("A"))
    return universe


@pytest.mark.parametrize(
    ("exposure", "management", "score"), [(6, 4, 5), (0.5, 3, 8), (2, 9, 10), (10, 1, 0)]
)
def test_a_risk_issue_moves_its_pillar_by_its_share(universe, exposure, management, score):
    issues = {"water_stress": {"weight": 0.15, "score": 6}}
    sides = {"exposure": exposure, "management": management}
    universe.send(
        company("A", 5, 5, 5),
        rating(weights=THIRDS, key_issues=issues),
        event("msci.issue", "A", key_issue="Water Stress", **sides),
    )
    assert block(universe)["computed_issues"]["water_stress"]["score"] == score
    assert block(universe)["e"] == 5 + 0.5 * (score - 6)


def test_financing_environmental_impact_from_the_data_points_up(banks):
    assert block(banks) == {
        "e": 7.21,
        "s": 4,
        "g": 5,
        "weighted_average": 5.26,
        "themes": {"climate_change": 7.21},
        "computed_issues": {
            FINANCING: {"score": 7.77, "exposure": 4.24, "management": 5, "controversy": 0}
        },
    }


def test_segments_without_assets_are_weighted_by_revenue(banks):
    segments = {"lending": {"assets": 90, "revenue": 50}, "advice": {"revenue": 50}}
    banks.send(event("msci.segments", "A", segments=segments))
    assert issue(banks)["exposure"] == 2.70  # 3.5 × 0.77
    assert "msci_segments_by_revenue" in banks.latest("score")["A"]["flags"]


def test_without_a_benchmark_the_universes_lenders_set_it(universe):
    # Intensities of 2 and 9: μ is 5.5 and σ 3.5, so company exposure is 1 and 5.
    universe.send(TABLES, bank("A", coal=0), bank("B", coal=100))
    assert [issue(universe, name)["exposure"] for name in "AB"] == [3.3, 5.5]
    assert block(universe)["flags"] == ["msci_few_lenders", "msci_own_benchmark"]
    universe.send(event("company.removed", "B"))
    assert issue(universe)["exposure"] == 4.4


def test_a_small_unknown_part_of_a_book_is_left_out_and_flagged(banks):
    banks.send(event("msci.loans", "A", loans={"coal": 10, "housing": 90, "ships": 25}))
    assert issue(banks)["score"] == 7.77
    assert block(banks)["flags"] == ["msci_unknown_loan_industry"]


def test_some_management_categories_alone_are_not_used_and_the_flag_says_so(banks):
    banks.send(
        event("msci.management", "A", categories={"credit_policy": None}),
        event("msci.issue", "A", key_issue=FINANCING, management=1),
    )
    assert issue(banks)["management"] == 1
    assert "none is used" in meaning(*block(banks)["flags"])


@pytest.mark.parametrize(
    ("gap", "cause"),
    [
        (event("msci.intensity", "housing", intensity=None), "msci_unknown_loan_industry"),
        (event("msci.activity", "lending", exposure=None), "msci_unknown_activity"),
        (
            event("msci.management", "A", categories={"credit_policy": None}),
            "msci_missing_category",
        ),
    ],
)
def test_missing_data_leaves_the_vendors_score_and_says_why(banks, gap, cause):
    banks.send(gap)
    assert block(banks)["e"] == 7
    assert {f"msci_incomplete:{FINANCING}", cause} <= set(banks.latest("score")["A"]["flags"])


def test_a_case_acts_in_the_computed_issue_and_not_provisionally(banks):
    signals = banks.send(scandal())
    assert issue(banks) == {"score": 4.77, "exposure": 4.24, "management": 2, "controversy": 3}
    assert signals["score", "A"]["e"] == 6.5  # 4 + 6 × (7.212 − 0.8 × 3 − 1) / 9
    assert "provisional_deduction" not in signals["score", "A"]["flags"]
    assert signals["alert", "A"]["kind"] == "downgrading"


def test_management_stays_at_least_zero(banks):
    weak = {name: {"all": 1} for name in CATEGORIES}
    banks.send(event("msci.management", "A", categories=weak), scandal())
    assert (issue(banks)["management"], issue(banks)["score"]) == (0, 2.77)


@pytest.mark.parametrize(
    ("before", "after", "archived"),
    [
        # Once the case is archived, E is 4.6 + 0.8 × (7.765 − the vendor's score for the issue).
        ({"weight": 0.24, "score": 7.5}, {"weight": 0.24, "score": 4.5}, 7.21),
        ({"weight": 0.24, "score": 7.5}, None, 4.81),
        ({"weight": 0.24}, {"weight": 0.24}, 7.13),
    ],
    ids=["issue re-rated too", "pillar alone re-rated", "issue never scored"],
)
def test_a_case_counts_once_when_the_vendor_absorbs_it(banks, before, after, archived):
    banks.send(rating(key_issues={FINANCING: before}), scandal(time="2026-02-01"))
    with_case = block(banks)["e"]
    restated = {"key_issues": {FINANCING: after}} if after else {}
    signals = banks.send(rating(time="2026-03-01", e=4.6, **restated))  # 7 − 0.8 × 3
    assert block(banks)["e"] == with_case
    assert ("score", "A") not in signals
    banks.send(scandal(time="2026-04-01", status="archived"))
    assert block(banks)["e"] == archived
    banks.send(event("policy.changed", controversy={"absorption": "any_newer"}))
    assert block(banks)["e"] == pytest.approx(with_case + 2.4)


def test_a_concluded_case_stops_counting_when_it_is_archived(banks):
    banks.send(scandal(time="2022-01-01", status="concluded"), rating(time="2026-01-02", e=7))
    assert issue(banks)["controversy"] == 3
    banks.send(event("clock.ticked", time="2026-02-01"))
    assert (issue(banks)["controversy"], block(banks)["e"]) == (0, 7.21)


def test_a_vehicle_takes_the_mean_management_of_its_markets_originators(banks):
    best = {name: {"all": 10} for name in CATEGORIES}
    banks.send(bank("B", categories=best), bank("ABROAD", market="SG", categories=best))
    banks.send(bank("V", coal=70), event("msci.vehicle", "V"))
    assert (issue(banks, "V")["management"], issue(banks, "V")["exposure"]) == (7.5, 6.55)
    assert ("score", "V") in banks.send(scandal("B"))
    assert issue(banks, "V")["management"] == 6


def test_a_vehicle_with_one_originator_takes_its_assessment(banks):
    banks.send(company("V", 7, 4, 5), event("msci.vehicle", "V", originator="A"))
    assert issue(banks, "V")["score"] == 7.77
    banks.send(loans("A", coal=70))
    assert issue(banks, "V")["score"] == 5.46
    banks.send(scandal("V"))
    assert (issue(banks, "V")["score"], issue(banks, "A")["score"]) == (2.46, 5.46)


def test_vehicles_that_name_each_other_have_no_computed_issue(banks):
    vehicles = [event("msci.vehicle", a, originator=b) for a, b in ("AB", "BA")]
    banks.send(bank("B"), vehicles)
    assert block(banks)["flags"] == ["msci_from_originator", f"msci_incomplete:{FINANCING}"]


def test_without_a_vendor_pillar_the_pillar_is_the_mean_of_its_issues(banks):
    banks.send(rating(e=None))
    assert (block(banks)["e"], "flags" in block(banks)) == (7.21, False)
    banks.send(rating(key_issues={FINANCING: {"weight": 0.24}}))
    assert (block(banks)["e"], block(banks)["flags"]) == (7.77, ["msci_partial_pillar"])


def test_bounds_give_the_industry_adjusted_score_and_letter(banks):
    def head():
        return block(banks)["industry_adjusted"], block(banks)["rating"], block(banks).get("flags")

    banks.send(rating(industry="Banks", industry_adjusted=9))
    assert head() == (9, "AAA", ["msci_letter_as_stated"])
    banks.send(event("msci.bounds", "Banks", minimum=3, maximum=7))
    assert head() == (5.66, "BBB", None)  # 10 × (5.2636 − 3) / 4
    banks.send(loans("A", coal=70))
    assert head() == (4.27, "BB", None)


def test_letters_are_sevenths():
    edges = [0, 1.42, 1.43, 2.85, 2.86, 4.28, 4.29, 5.71, 5.72, 7.14, 7.15, 8.57, 8.58, 10]
    letters = ["CCC", "B", "BB", "BBB", "A", "AA", "AAA"]
    assert [letter(score) for score in edges] == [one for one in letters for _ in "ab"]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (
            event("msci.issue", "A", key_issue="water stres", exposure=1),
            "nearest is 'water_stress'",
        ),
        (event("msci.issue", "A", key_issue="clean tech", exposure=1), "expected a risk issue"),
        (event("msci.issue", "A", key_issue="water_stress"), "exposure, management or both"),
        (event("msci.management", "A", categories={"oversite": {"a": 1}}), "'esrm_oversight'"),
        (event("msci.management", "A", categories={"credit_policy": {}}), "credit_policy"),
        (event("msci.management", "A", categories={"credit_policy": {"a": 11}}), "got 11"),
        (
            event(
                "msci.management", "A", categories={"credit_policy": None, "Credit Policy": None}
            ),
            "are the same management category",
        ),
        (event("msci.segments", "A", segments={"a": {"assets": 1}, "b": {"revenue": 1}}), "every"),
        (event("msci.loans", "A", loans={"coal": 0}), "at least one loan above 0"),
        (event("msci.loans", "A", loans={"coal": -1}), "data.loans.coal"),
        (event("msci.vehicle", "A", originator="A"), "another company"),
        (event("msci.benchmark", mean=3, deviation=0), "data.deviation"),
        (event("msci.benchmark", mean=3, deviation=None), "both mean and deviation"),
        (event("msci.bounds", "Banks", minimum=5, maximum=5), "minimum below maximum"),
        (event("vendor.score", "A", vendor="lseg", industry_adjusted=5), "only msci"),
        (event("policy.changed", msci={"categories": {"credit_policy": 0.5}}), "sum to 1"),
    ],
)
def test_bad_input_is_dead_lettered_with_its_cause(universe, bad, words):
    universe.send(bad)
    [reason] = universe.reasons()
    assert words in reason
