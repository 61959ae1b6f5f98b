"""The edges of the formulas. The paper's own tables are in test_paper.py."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from messages.policy import Policy
from worker.formulas.rounding import half_up, mean_of_tenths
from worker.methodologies.gpf.formulas.ranking import Candidate, by_preference, like_bonds
from worker.methodologies.gpf.formulas.scores import governance, rescale
from worker.methodologies.gpf.formulas.valuation import (
    adjusted_rate,
    discount_rule,
    discounted_price,
    repriced_target,
)
from worker.methodologies.gpf.formulas.weights import gpf_weights

POLICY = Policy()


@given(st.integers(-(10**11), 10**11), st.integers(1, 2))
def test_rounding_is_half_up_on_the_decimal_value(thousandths, places):
    exact = Decimal(thousandths) / 1000
    expected = exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
    assert half_up(float(exact), places) == float(expected)


def test_rounding_sees_through_binary_error():
    assert half_up(0.7 * 8.5, 1) == 6.0  # 5.949999999999999 in binary
    assert half_up(5.9499, 1) == 5.9
    assert mean_of_tenths(489, 8) == 6.11
    assert mean_of_tenths(201, 4) == 5.03


@pytest.mark.parametrize(
    ("vendor", "committee_e", "expected"),
    [
        ((0.3, 0.3, 0.4), None, (0.24, 0.24, 0.52)),
        ((0.1, 0.3, 0.6), None, (0.0875, 0.2625, 0.65)),
        ((0, 0, 1), None, (0.175, 0.175, 0.65)),
        ((0.33, 0.33, 0.33), None, (17 / 60, 17 / 60, 13 / 30)),
        ((0.05, 0.74, 0.21), 0.9, (0.65, 0, 0.35)),
        ((0.05, 0.74, 0.21), 0, (0, 0.65, 0.35)),
    ],
)
def test_weights(vendor, committee_e, expected):
    assert gpf_weights(vendor, committee_e, 1.3, 0.35, 0.65) == pytest.approx(expected)


def test_a_market_whose_lowest_is_ten_scores_ten():
    assert rescale("e", 10, 0, 10, 4) == 10


def test_missing_governance_inputs_scale_the_others_up():
    assert governance(5, 0, None, 10, POLICY.governance) == pytest.approx(4 / 0.7)
    assert governance(5, 0, 8, None, POLICY.governance) == pytest.approx(5.4 / 0.9)
    assert governance(5, 0, 0, 0, POLICY.governance) == pytest.approx(3)


@pytest.mark.parametrize(("esg", "bps"), [(5.9, 25), (6.0, 0), (8.0, 0), (8.1, -25)])
def test_the_thresholds_themselves_are_acceptable(esg, bps):
    assert discount_rule(esg, POLICY.valuation)[1] == bps


def test_cash_flows_are_discounted_at_year_ends_with_a_growing_perpetuity():
    # 110/1.1 + 121/1.21 + (121 × 1.05 / 0.05)/1.21 = 2,300
    assert discounted_price([110, 121], 0.05, 300, 100, 0.1) == pytest.approx(20)


def test_no_price_where_the_rate_is_not_above_growth():
    rate = adjusted_rate(0.0766, -25)
    assert rate == 0.0741
    assert repriced_target(46, 0.0741, 0.0766, rate) is None
    assert discounted_price([1], 0.0741, 0, 1, rate) is None
    assert repriced_target(46, 0.078, 0.0766, 0.0791) is None
    assert repriced_target(46, None, 0.0766, 0.0766) == 46


def bond(name, rating="AA-", maturity="2030-01-01", spread=80, credit=8, esg=7):
    return Candidate(name, name, rating, date.fromisoformat(maturity), spread, credit, esg)


def test_only_like_bonds_are_compared():
    bonds = [
        bond("base"),
        bond("near", rating="aa-", maturity="2030-06-30", spread=90),
        bond("wider", spread=91),
        bond("longer", maturity="2031-01-01"),
        bond("lower", rating="A"),
    ]
    sets = sorted(sorted(one.bond for one in alike) for alike in like_bonds(bonds, POLICY.ranking))
    assert sets == [["base", "near"], ["longer"], ["lower"], ["wider"]]


def test_a_national_rating_is_compared_only_within_its_country():
    thai = ["AAA(tha)", "AAA (THA)", "thAAA", "AAA.th", "AAA(TRIS)"]
    others = ["AAA", "AAA(idn)", "AA+(tha)"]
    bonds = [bond(rating, rating) for rating in thai + others]
    sets = {frozenset(one.bond for one in alike) for alike in like_bonds(bonds, POLICY.ranking)}
    assert sets == {frozenset(thai), *(frozenset([rating]) for rating in others)}


def test_bonds_equal_on_both_scores_share_a_rank():
    ranked = by_preference([bond("c", credit=7.9, esg=10), bond("b"), bond("a")])
    assert [(rank, one.bond) for rank, one in ranked] == [(1, "a"), (1, "b"), (3, "c")]
