"""Guarantee 2: exactly what is recomputed, for each row of "What an event reaches"."""

import pytest

from tests.support.events import assessment, case, company, event

THAI = {"LOW", "B1", "B2", "E1", "E2", "E3"}
EVERYONE = THAI | {"SG1"}
BANKS, ENERGY = "TH/Banks", "TH/Energy"


@pytest.fixture
def market(universe):
    """LOW alone has the lowest E in Thailand. E1 and E2 share the lowest S."""
    universe.send(
        company("LOW", 1, 6, 5),
        company("B1", 5, 5, 5),
        company("B2", 6, 7, 5),
        company("E1", 4, 2, 5, sector="Energy"),
        company("E2", 7, 2, 5, sector="Energy"),
        company("E3", 8, 8, 5, sector="Energy"),
        company("SG1", 3, 3, 5, market="SG"),
        assessment("B1", 7, 7, 7, 7, 7, time="2026-01-01"),
    )
    return universe


def reached(universe):
    """The figures that were computed again, without the steps that lead to them."""
    nodes = ("company", "valuation", "credit", "sector")
    return {node: universe.recomputed[node] for node in nodes if node in universe.recomputed}


ONLY_B1 = {"company": {"B1"}, "valuation": {"B1"}, "credit": {"B1"}, "sector": {BANKS}}


@pytest.mark.parametrize(
    "news",
    [
        event("cg.rating", "B1", stars=5),
        event("governance.analysis", "B1", score=9),
        case("B1"),
        event("vendor.score", "B1", vendor="msci", e=9),
        event("screening.changed", "B1", rule="gambling", active=True),
        event("company.removed", "B1"),
    ],
    ids=lambda news: news["type"],
)
def test_news_of_one_company_reaches_it_and_its_sector(market, news):
    signals = market.send(news)
    assert reached(market) == ONLY_B1
    assert {subject for _, subject in signals} == {"B1", BANKS}


def test_a_cg_rating_runs_nothing_upstream_of_the_score(market):
    market.send(event("cg.rating", "B1", stars=5))
    assert market.recomputed == ONLY_B1 | {"score": {"B1"}}


def test_equity_inputs_reach_the_valuation_alone(market):
    signals = market.send(event("equity.valuation", "B1", wacc=0.08, target_price=10, growth=0.02))
    assert market.recomputed == {"valuation": {"B1"}}
    assert set(signals) == {("valuation", "B1")}


@pytest.mark.parametrize(
    "news", [assessment("B1", 9, 9, 9, 9, 9), event("bond.updated", "X", issuer="B1")]
)
def test_credit_inputs_reach_the_credit_signal_alone(market, news):
    assert set(market.send(news)) == {("credit", "B1")}
    assert market.recomputed == {"credit": {"B1"}}


@pytest.mark.parametrize(
    ("news", "also"),
    [
        (event("vendor.score", "LOW", vendor="msci", e=4.5), set()),
        (event("screening.changed", "LOW", rule="negative_list", active=True), set()),
        (event("company.removed", "LOW"), set()),
        (event("company.updated", "LOW", market="MY"), set()),
        (event("company.updated", "LOW", market="SG"), set()),
        (event("vendor.score", "B2", vendor="msci", e=0.5), set()),
    ],
    ids=["improves", "excluded", "removed", "moves", "joins a small group", "new lowest"],
)
def test_a_move_of_the_lowest_score_reaches_its_market(market, news, also):
    signals = market.send(news)
    assert market.recomputed["company"] == THAI | also
    assert signals["score", "E3"]["causes"] == [{"source": "test", "id": news["id"]}]


def test_a_move_to_a_group_that_uses_its_own_minimum_reaches_that_group_too(market):
    market.send(event("policy.changed", rescale={"small_groups": "own_minimum"}))
    market.send(event("company.updated", "LOW", market="SG"))
    assert market.recomputed["company"] == EVERYONE


def test_a_market_move_that_shifts_no_minimum_reaches_one_company_and_two_sectors(market):
    market.send(event("company.updated", "B2", market="SG"))
    assert reached(market) == {
        "company": {"B2"},
        "valuation": {"B2"},
        "sector": {BANKS, "SG/Banks"},
    }


def test_a_shared_minimum_moves_only_with_its_last_holder(market):
    market.send(event("vendor.score", "E1", vendor="msci", s=6))
    assert market.recomputed["company"] == {"E1"}
    assert "recount" not in market.recomputed
    market.send(event("vendor.score", "E2", vendor="msci", s=6))
    assert market.recomputed["company"] == THAI


def test_a_minimum_that_dips_and_returns_within_a_batch_is_still_tracked(market):
    market.send([event("vendor.score", "B2", vendor="msci", e=e) for e in (0.1, 6)])
    assert market.recomputed["company"] == {"B2"}
    signals = market.send(event("vendor.score", "LOW", vendor="msci", e=9))
    assert signals["score", "E1"]["e"] == 4.0


def test_a_scandal_at_the_lowest_company_lifts_no_peer(market):
    market.send(case("LOW", pillar="e", structural=True))
    assert market.recomputed["company"] == {"LOW"}


def test_sector_weights_reach_that_sector_in_every_market(market):
    market.send(event("sector.weights", "Banks", e=0.05, s=0.74, g=0.21))
    assert market.recomputed["company"] == {"LOW", "B1", "B2", "SG1"}
    assert ENERGY not in market.recomputed["sector"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"valuation": {"high_risk_bps": 50}}, {"valuation": EVERYONE}),
        ({"credit": {"core": 0.5, "modifier": 0.5}}, {"credit": {"B1"}}),
        ({"ranking": {"spread_bps": 5}}, {}),
        ({"controversy": {"default_share": 0.5}}, {}),
        ({"governance": {"points_per_star": 1}}, {}),
        ({"rescale": {"floor": 4}}, {}),
    ],
)
def test_policy_reaches_only_what_reads_the_changed_parameters(market, change, expected):
    market.send(event("policy.changed", **change))
    assert market.recomputed == expected


def test_controversy_policy_reaches_companies_with_cases(market):
    market.send(case("B1"))
    market.send(event("policy.changed", controversy={"default_share": 0.9}))
    assert reached(market) == ONLY_B1


def test_a_scoring_parameter_reaches_every_company(market):
    market.send(event("policy.changed", rescale={"floor": 3}))
    assert market.recomputed["company"] == EVERYONE


def test_a_tick_reaches_only_companies_whose_case_comes_of_age(market):
    market.send(
        case("B1", severity="moderate", status="concluded", time="2025-02-01"),
        case("B2", severity="severe", status="concluded", time="2025-02-01"),
        case("E3", time="2025-02-01"),
    )
    market.send(event("clock.ticked", time="2026-01-31"))
    assert market.recomputed == {}
    market.send(event("clock.ticked", time="2026-02-01"))
    assert (len(market.recomputed["ageing"]), market.recomputed["deductions"]) == (1, {"B1"})


def test_propagation_stops_at_an_unchanged_value(market):
    assert market.send(event("company.updated", "B1", name="Bank One")) == {}
    assert market.recomputed == {"profile": {"B1"}}
    assert market.send(event("vendor.score", "B2", vendor="msci", g=5.001)).keys() <= {
        ("vendor", "B2")
    }
    assert reached(market) == {"company": {"B2"}}


def test_a_late_older_event_recomputes_nothing(market):
    assert market.send(event("vendor.score", "B1", time="2020-01-01", vendor="msci", e=0)) == {}
    assert market.recomputed == {}
