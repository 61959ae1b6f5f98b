"""Guarantee 2 for MSCI and Vigeo Eiris: exactly what each event recomputes."""

import pytest

from tests.support.bank import BENCHMARK, FINANCING, START, TABLES, bank, loans
from tests.support.events import case, company, event

CRITERIA = ("water", "social_dialogue", "lobbying")


def framework(name, weight, time=None):
    criteria = {criterion: {"weight": weight} for criterion in CRITERIA}
    return event("vigeo.framework", name, time=time, criteria=criteria)


def assessed(name, framework):
    criteria = {criterion: {"score": 50} for criterion in CRITERIA}
    return [
        event("company.updated", name, time=START, sector="Other", market="TH"),
        event("vigeo.assessment", name, time=START, framework=framework, criteria=criteria),
    ]


@pytest.fixture
def market(universe):
    """PLAIN has stated pillars alone. POOL refinances Thai banks, and SOLO refinances B."""
    universe.send(
        TABLES,
        BENCHMARK,
        company("PLAIN", 1, 2, 5),
        bank("A"),
        bank("B"),
        bank("SG", market="SG"),
        event("msci.loans", "SG", time=START, loans={"housing": 1}),
        event("vendor.score", "A", time=START, vendor="msci", industry="Banks"),
        bank("POOL"),
        event("msci.vehicle", "POOL", time=START),
        company("SOLO", 5, 5, 5),
        event("msci.vehicle", "SOLO", time=START, originator="B"),
        framework("food", 1, START),
        framework("energy", 1, START),
        [assessed("F1", "food"), assessed("F2", "food"), assessed("E1", "energy")],
    )
    return universe


def ran(universe):
    return {
        node: keys
        for node, keys in universe.recomputed.items()
        if node.startswith(("msci-", "vigeo-"))
    }


LENDERS = {"A", "B", "SG", "POOL"}
REACH = {
    "a loan book": (loans("A", 70), {"msci-lender": {"A"}, "msci-rating": {"A"}}),
    "an originator's loan book": (
        loans("B", 70),
        {"msci-lender": {"B"}, "msci-rating": {"B", "SOLO"}},
    ),
    "an originator's case": (
        case("A", pillar="e", key_issue=FINANCING),
        {"msci-lender": {"A"}, "msci-market-standard": {"TH"}, "msci-rating": {"A", "POOL"}},
    ),
    "a case on another issue": (case("B"), {"msci-lender": {"B"}, "msci-rating": {"B"}}),
    "an industry's intensity": (
        event("msci.intensity", "coal", intensity=10),
        {"msci-lender": LENDERS - {"SG"}, "msci-rating": {"A", "B", "POOL", "SOLO"}},
    ),
    "an intensity restated": (event("msci.intensity", "coal", intensity=9), {}),
    "an activity that nobody has": (event("msci.activity", "leasing", exposure=3), {}),
    "the benchmark": (
        event("msci.benchmark", mean=4, deviation=2),
        {"msci-benchmark": {""}, "msci-rating": LENDERS | {"SOLO"}},
    ),
    "an industry's bounds": (
        event("msci.bounds", "Banks", minimum=2, maximum=8),
        {"msci-rating": {"A"}},
    ),
    "a criterion": (
        event("vigeo.assessment", "F1", criteria={"lobbying": {"score": 60}}),
        {"vigeo-rating": {"F1"}},
    ),
    "a framework": (framework("food", 2), {"vigeo-rating": {"F1", "F2"}}),
    "a case that Vigeo assesses": (case("E1"), {"vigeo-rating": {"E1"}}),
    "a Vigeo parameter": (
        event("policy.changed", vigeo={"round_up": False}),
        {"vigeo-rating": {"F1", "F2", "E1"}},
    ),
    "stated pillars": (event("vendor.score", "PLAIN", vendor="msci", g=6), {}),
}


@pytest.mark.parametrize(("news", "reached"), REACH.values(), ids=REACH)
def test_what_an_event_reaches(market, news, reached):
    market.send(news)
    assert ran(market) == reached


def test_a_loan_book_reaches_other_lenders_only_through_their_own_benchmark(market):
    market.send(loans("A", 70))
    assert market.recomputed["company"] == {"A"}
    market.send(event("msci.benchmark", mean=None, deviation=None))
    market.send(loans("A", 20))
    assert ran(market)["msci-rating"] == LENDERS | {"SOLO"}


def test_a_book_of_the_same_intensity_stops_before_the_score(market):
    assert market.send(event("msci.loans", "B", loans={"coal": 1, "housing": 9})) == {}
    assert market.recomputed == {"msci-lender": {"B"}, "msci-rating": {"B"}}


def test_stated_pillars_alone_store_no_row_run_no_rule_and_a_case_gives_no_vendor_signal(universe):
    letter = event("vendor.score", "A", vendor="msci", industry="Banks", industry_adjusted=5)
    assert universe.send(company("A", 5, 5, 5), letter)["vendor", "A"]["msci"]["rating"] == "BBB"
    assert ran(universe) == {}
    signals = universe.send(case("A"))
    assert ran(universe) == {}
    assert {stream for stream, _ in signals} >= {"alert"}
    assert "vendor" not in universe.recomputed
    keys = [key.decode() for key in universe.client.keys("*:state:*")]
    assert keys
    assert not [key for key in keys if "msci-" in key or "vigeo-" in key]
