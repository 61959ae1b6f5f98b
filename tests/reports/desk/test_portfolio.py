"""A portfolio's holdings, their money effects, and the gap to a benchmark."""

import pytest

from messages.errors import EsgError
from tests.support.events import event
from worker.reports.desk.portfolio import portfolio
from worker.reports.desk.reading import read


def holdings(name, /, aside=(), **values):
    listed = [{"id": security, "value": value} for security, value in values.items()]
    return event("portfolio.holdings", name, currency="THB", holdings=listed, set_aside=[*aside])


def valuation(subject, **more):
    return event("equity.valuation", subject, wacc=0.08, target_price=100, **more)


def test_each_holding_has_an_effect_or_the_reason_for_none(market):
    market.send(
        [valuation(name, growth=0.03) for name in ("TOP", "WEAK")],
        valuation("LOW"),
        event("bond.updated", "TOP28", issuer="TOP"),
        holdings(
            "F",
            [{"name": "Cash", "kind": "cash", "value": -5}],
            TOP=4000, WEAK=2000, MID=1000, LOW=1000, TOP28=1000, WHO=1000,
        ),
    )  # fmt: skip
    found = read(market.store, portfolio, "F")
    # 100 × 5 / 4.75 is 105.26, and 100 × 5 / 5.25 is 95.24.
    assert {h.security: h.no_effect or h.effect for h in found.holdings} == {
        "TOP": 210.4,
        "WEAK": -95.2,
        "MID": 0,
        "LOW": "no_growth_rate",
        "TOP28": "bond",
        "WHO": "unknown",
    }
    assert (found.effect, found.value, found.currency) == (115.2, 10_000, "THB")
    assert (found.price_effect, found.weight_with_effect) == pytest.approx((0.01152, 0.7))
    assert [(line.name, line.value) for line in found.set_aside] == [("Cash", -5)]


def test_weights_alone_give_the_effect_as_a_share(market):
    listed = [{"id": "TOP", "weight": 0.5}, {"id": "WEAK", "weight": 0.5}]
    market.send(valuation("TOP", growth=0.03), event("portfolio.holdings", "F", holdings=listed))
    found = read(market.store, portfolio, "F")
    assert [one.no_effect for one in found.holdings] == ["no_value", "no_valuation"]
    assert (found.effect, found.price_effect) == (None, pytest.approx(0.0263))


def test_an_excluded_holding_comes_first_with_its_reason_and_inputs(market):
    market.send(
        valuation("MID"),
        event("company.updated", "MID", parent="GOOD"),
        event("screening.changed", "GOOD", rule="tobacco", active=True, reason="Makes cigars"),
        holdings("F", TOP=900, MID=100),
    )
    found = read(market.store, portfolio, "F")
    first = found.holdings[0]
    assert (first.security, first.value, found.excluded_value) == ("MID", 100, 100)
    assert [(one.company, one.reason) for one in first.exclusions] == [("GOOD", "Makes cigars")]
    assert first.valuation_inputs.target_price == 100


def test_contributions_sum_to_the_gap_although_coverage_differs(market):
    market.send(holdings("F", TOP=30, MID=10, WHO=60), holdings("INDEX", MID=50, LOW=50))
    against = read(market.store, portfolio, "F", "INDEX").benchmark
    # The means are 8.25 and 5.
    assert against.gap == pytest.approx(dict.fromkeys(("e", "s", "g", "esg"), 3.25))
    parts = {one.company: one.contribution["esg"] for one in against.contributions}
    assert parts == pytest.approx({"TOP": 3, "LOW": 0.5, "MID": -0.25})
    assert (against.coverage, against.benchmark_coverage) == (0.4, 1)


def test_an_unknown_or_unscored_benchmark_is_an_error(market):
    market.send(holdings("F", TOP=1), holdings("EMPTY", WHO=1))
    with pytest.raises(EsgError, match="no portfolio 'X'; the open ones are: EMPTY, F"):
        read(market.store, portfolio, "F", "X")
    with pytest.raises(EsgError, match="'EMPTY' has no scored holding"):
        read(market.store, portfolio, "F", "EMPTY")
