import pytest

from tests.support import green, paper
from tests.support.events import company, event
from tests.support.portfolio_mix import holdings
from worker.reports.text.summaries import summary

pytestmark = pytest.mark.integration

FUND = ("portfolio", "Fund")


@pytest.fixture
def market(universe):
    universe.send(paper.three_companies(), company("OUT", 9, 9, 9))
    return universe


def test_the_paper_s_three_companies_by_hand(market):
    market.send(event("screening.changed", "OUT", rule="gambling", active=True))
    weights = {"GG": 0.4, "SS": 0.2, "BB": 0.2, "OUT": 0.15, "CASH": 0.05}
    signal = market.send(holdings("Fund", weights))[FUND]
    assert signal["esg"] == 5.23  # (0.4 × 6.0 + 0.2 × 4.8 + 0.2 × 4.1) / 0.8 = 5.225
    assert (signal["coverage"], signal["weight_excluded"]) == (0.8, 0.15)
    assert signal["weight_by_screening_rule"] == {"gambling": 0.15}
    assert signal["weight_by_risk"] == {"low": 0, "acceptable": 0.4, "moderate_high": 0.4}
    assert signal["flags"] == ["partial_coverage", "unknown_holdings"]


def test_it_is_updated_only_when_a_holding_s_result_moves(market):
    market.send(holdings("Fund", {"GG": 0.5, "SS": 0.5}), holdings("Other", {"BB": 1}))
    for news in (
        event("cg.rating", "OUT", stars=1),
        event("cg.rating", "SS", score=6.51),
        event("equity.valuation", "SS", wacc=0.09, target_price=10),
        holdings("Fund", {"SS": 0.5, "GG": 0.5}),
    ):
        market.send(news)
        assert not market.recomputed.keys() & {"exposure", "portfolio"}
    signals = market.send(event("governance.analysis", "SS", id="cut", score=0))
    assert (market.recomputed["exposure"], market.recomputed["portfolio"]) == ({"SS"}, {"Fund"})
    assert signals[FUND]["causes"] == [{"source": "test", "id": "cut"}]


def test_bonds_and_isins_find_their_company_whichever_comes_first(market):
    market.send(holdings("Fund", {"SS-3Y": 0.5, "TH0000000001": 0.5}))
    assert market.send(event("bond.updated", "SS-3Y", issuer="SS"))[FUND]["esg"] == 4.8
    named = market.send(event("company.updated", "GG", ids={"isin": "TH0000000001"}))[FUND]
    assert (named["esg"], named["flags"]) == (5.4, [])
    shared = market.send(event("company.updated", "BB", ids={"isin": "TH0000000001"}))[FUND]
    assert (shared["esg"], shared["flags"]) == (4.8, ["partial_coverage", "unknown_holdings"])


def test_avoided_emissions_follow_the_share_of_the_bond_that_is_held(market):
    assessed = event("green.assessment", green.A, avoided_annual_tonnes=5400)
    market.send(green.bond(issuer="GG"), assessed)
    lot = {"id": green.A, "value_usd": 9.5e6, "nominal_usd": 10e6}
    signal = market.send(event("portfolio.holdings", "Fund", holdings=[lot]))[FUND]
    assert (signal["annual_avoided_tonnes"], signal["esg"]) == (540, 6)
    assert (signal["lifetime_avoided_tonnes"], signal["flags"]) == (None, ["no_lifetime_figure"])
    unvalued = market.send(holdings("Fund", {green.A: 1}))[FUND]
    assert unvalued["annual_avoided_tonnes"] is None
    assert "no_holding_value" in unvalued["flags"]


def test_its_line_for_people_rounds_half_up(market):
    assessed = event("green.assessment", green.A, avoided_annual_tonnes=245)
    market.send(green.bond(issuer="GG"), assessed)
    signal = market.send(holdings("Fund", {green.A: 0.0625, "CASH": 0.9375}, value_usd=1.6e8))[FUND]
    line = "ESG 6.0  holdings 2  scored 6.3%  green bonds 6.3%  avoids 25 t a year"
    assert summary("portfolio", signal) == line  # 10% of 245 t


def test_closing_a_portfolio_withdraws_it_and_leaves_no_index_behind(market):
    market.send(holdings("Fund", {"GG": 1}))
    assert market.send(holdings("Fund", {}))[FUND]["status"] == "removed"
    for table in ("held", "exposure", "held-through", "portfolio-sums"):
        assert not market.client.exists(f"esg:default:state:{table}")


@pytest.mark.parametrize(
    ("listed", "reason"),
    [
        ([{"id": "GG", "weight": 0.6}], "sum to 1 within 0.02, got 0.6"),
        ([{"id": "GG", "weight": 1}, {"id": "SS", "value_usd": 5}], "SS has no weight"),
        ([{"id": "GG"}], "GG has no weight or value_usd"),
        ([{"id": "GG", "value_usd": 0}], "expected a value above 0"),
        ([{"id": "GG", "weight": -0.1}], "holdings.0.weight"),
    ],
)
def test_bad_holdings_are_refused_and_change_nothing(market, listed, reason):
    market.send(holdings("Fund", {"GG": 1}))
    assert market.send(event("portfolio.holdings", "Fund", holdings=listed)) == {}
    assert reason in market.reasons()[0]
