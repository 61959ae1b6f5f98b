"""Tables 3 to 9 of GPF's paper, from a plain XADD through real workers to the result queues."""

import pytest

from tests.support import paper

pytestmark = pytest.mark.integration


def columns(results, *names):
    return {subject: tuple(data[name] for name in names) for subject, data in results.items()}


def test_tables_3_to_8(live):
    live.send(paper.three_companies())
    scores, valuations = live.latest("score"), live.latest("valuation")

    assert scores["GG"]["weights"] == {"e": 0.05, "s": 0.6, "g": 0.35}
    assert columns(scores, "e", "s", "g", "esg") == {
        "GG": (8.5, 4.6, 8.0, 6.0),
        "SS": (6.9, 4.0, 6.0, 4.8),
        "BB": (4.0, 4.5, 3.5, 4.1),
    }
    assert columns(valuations, "risk", "adjustment_bps") == {
        "GG": ("acceptable", 0),
        "SS": ("moderate_high", 25),
        "BB": ("moderate_high", 25),
    }
    prices = columns(valuations, "wacc", "target_price", "adjusted_wacc", "adjusted_target_price")
    assert prices["SS"] == (0.0766, 46.00, 0.0791, 42.60)
    assert columns(live.latest("sector"), "companies", "e", "s", "g", "esg") == {
        "TH/Finance and Securities": (3, 6.47, 4.37, 5.83, 4.97)
    }


def test_table_9(live, esg):
    live.send(paper.three_issuers())
    assert columns(live.latest("credit"), "esg", "core", "modifier", "credit_score") == {
        "J": (7.0, 8.0, 8.0, 8.0),
        "K": (6.0, 7.5, 7.5, 7.5),
        "L": (8.0, 8.0, 8.0, 8.0),
    }
    assert [(row["rank"], row["issuer"]) for row in esg.json("rank")] == [
        (1, "L"),
        (2, "J"),
        (3, "K"),
    ]
