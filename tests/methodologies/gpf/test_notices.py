"""The notice queue. Figures are worked by hand.

The weights are 0/50/50. LOW sets the S minimum of 5, so A has S 7.6 and ESG 6.3, and B has S 8.8
and ESG 7.9.
"""

import pytest

from tests.support.events import company, event, retraction


@pytest.fixture
def market(universe):
    universe.send(
        event("policy.changed", weights={"g_multiplier": 1}),
        event("sector.weights", "Banks", e=0, s=0.5, g=0.5),
        company("LOW", 5, 5, 5),
        company("A", 8, 8, 5),
        company("B", 9, 9, 7),
        event("equity.valuation", "A", wacc=0.08, target_price=42, growth=0.03, currency="THB"),
    )
    return universe


def notices(universe, *news):
    signals = universe.send(*news)
    return {subject: data for (stream, subject), data in signals.items() if stream == "notice"}


def kinds(universe, *news):
    return {subject: data["kind"] for subject, data in notices(universe, *news).items()}


def rated(name, **pillars):
    return event("vendor.score", name, vendor="msci", **pillars)


def screened(name, active):
    return event("screening.changed", name, rule="tobacco", active=active)


def test_first_scores_and_moves_within_a_rule_give_no_notice(market):
    market.send(rated("A", g=6))
    assert market.signals("notice") == []


def test_a_crossing_says_before_after_and_why(market):
    news = rated("A", g=4)
    notice = notices(market, news)["A"]
    assert notice["kind"] == "discount_rule_changed"
    figures = ("esg", "risk", "adjustment_bps", "adjusted_target_price")
    assert [notice["before"][name] for name in figures] == [6.3, "acceptable", 0, 42]
    assert [notice["after"][name] for name in figures] == [5.8, "moderate_high", 25, 40]
    assert "vendor score" in notice["why"]
    assert notice["causes"] == [{"source": "test", "id": news["id"]}]


def test_a_crossing_that_is_undone_within_its_batch_gives_no_notice(market):
    assert notices(market, rated("A", g=4), rated("A", g=5)) == {}


def test_exclusion_readmission_and_a_lost_score(market):
    assert kinds(market, screened("A", True)) == {"A": "excluded"}
    assert kinds(market, screened("A", False)) == {"A": "readmitted"}
    assert kinds(market, rated("A", g=None)) == {"A": "score_lost"}
    assert kinds(market, event("company.removed", "B")) == {"B": "score_lost"}
    new = notices(market, company("NEW", 6, 6, 6), screened("NEW", True))["NEW"]
    assert (new["kind"], new["before"]) == ("excluded", None)


def test_a_slipped_decimal_is_told_with_its_reach_and_can_be_taken_back(market):
    before, slip = market.latest("valuation"), rated("LOW", s=0.5)
    told = notices(market, slip)
    # B's S becomes 8.5 / 9.5 × 6 + 4 = 9.37, and its ESG 8.2.
    assert (told.keys(), told["B"]["after"]["risk"]) == ({"TH/msci", "B"}, "low")
    moved = told["TH/msci"]
    assert (moved["kind"], moved["before"]["s"], moved["after"]["s"]) == ("minimum_moved", 5, 0.5)
    assert moved["after"]["s_set_by"] == ["LOW"]
    assert "LOW" in told["B"]["why"]
    assert kinds(market, retraction(slip)).keys() == told.keys()
    assert market.latest("valuation") == before


def test_a_group_tells_of_the_minimum_that_it_uses(market):
    assert notices(market, [company(f"S{n}", n, n, 7, market="SG") for n in (6, 7, 8, 9)]) == {}
    assert notices(market, rated("S6", s=5.9)) == {}
    moved = notices(market, company("S10", 10, 10, 7, market="SG"))["SG/msci"]
    assert (moved["before"]["s"], moved["after"]["s"]) == (0, 5.9)
