"""LSEG's method through a real server and worker, and on Refinitiv's own scores."""

import pytest

from tests.reference.lseg import CATEGORIES
from tests.support.events import assessment, case, event
from tests.support.lseg_events import block, categories, defined, listed, measures

pytestmark = pytest.mark.integration


def subjects(signals, stream):
    return {subject for kind, subject in signals if kind == stream}


def test_a_case_moves_its_esgc_and_its_offending_peers_ranks_and_nobody_elses(live):
    live.send(
        [listed("SMALL"), listed("MID", cap=5e9), listed("CLEAN"), listed("EARLIER")],
        listed("MINER", "Coal"),
        [categories(name, 80) for name in ("SMALL", "MID", "CLEAN", "MINER", "EARLIER")],
        categories("EARLIER", 80, 2024),
        [case("MID"), case("MINER"), case("EARLIER", time="2024-06-01")],
    )
    assert block(live, "MID")["controversies"] == 50

    news = case("SMALL")
    signals = live.send(news)
    assert subjects(signals, "vendor") == {"SMALL", "MID"}
    figures = [(block(live, n)["controversies"], block(live, n)["esgc"]) for n in ("SMALL", "MID")]
    assert figures == [(25, 52.5), (75, 77.5)]
    assert signals["vendor", "MID"]["causes"] == [{"source": "test", "id": news["id"]}]
    assert subjects(signals, "score") == subjects(signals, "alert") == {"SMALL"}
    live.assert_queues_are_sound()


def test_a_measure_reaches_the_discount_rate_and_the_credit_score(live):
    live.send(
        [defined(category, category) for category in CATEGORIES],
        [[listed(f"B{n}"), measures(f"B{n}", **dict.fromkeys(CATEGORIES, n))] for n in range(5)],
        event("equity.valuation", "B2", wacc=0.08, target_price=50, growth=0.03),
        assessment("B2", 7, 7, 7, 7, 7),
    )
    # Third of five throughout: E and S are 4 + 6 × (5 − 1) / 9, and G is 5, weighing 15/42 × 1.3.
    assert live.latest("valuation")["B2"]["esg"] == 5.9
    assert live.latest("valuation")["B2"]["adjusted_wacc"] == 0.0825

    signals = live.send(measures("B2", management=9))
    assert block(live, "B2")["g"] == round((90 * 10 + 50 * 5) / 15, 2)
    assert (signals["valuation", "B2"]["esg"], signals["credit", "B2"]["esg"]) == (7.1, 7.1)
    assert signals["valuation", "B2"]["adjusted_wacc"] == 0.08
