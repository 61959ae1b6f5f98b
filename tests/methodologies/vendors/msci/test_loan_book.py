"""Through a real worker: a change at the bottom of MSCI's method reaches the discount rate."""

import pytest

from tests.support.bank import BENCHMARK, FINANCING, TABLES, bank, loans
from tests.support.events import assessment, company, event

pytestmark = pytest.mark.integration


def test_a_banks_loan_book_shifts_to_coal(live):
    def figures(signals):
        issue = signals["vendor", "BANK"]["msci"]["computed_issues"][FINANCING]
        score, valuation = signals["score", "BANK"], signals["valuation", "BANK"]
        return issue["score"], score["e"], score["esg"], valuation["adjusted_wacc"]

    before = live.send(
        TABLES,
        BENCHMARK,
        company("LOW", 1, 2, 5),
        bank("OTHER"),
        bank("BANK"),
        event("equity.valuation", "BANK", wacc=0.0766, target_price=46, growth=0.0453),
        assessment("BANK", 7, 7, 7, 7, 7),
    )
    # MSCI's E is 7.212 and then 5.364, over a lowest of 1. S is 5.5 and G 5.
    # The weights are 0.2614, 0.3486 and 0.39.
    assert figures(before) == (7.77, 8.1, 6.0, 0.0766)

    shift = loans("BANK", coal=70)
    after = live.send(shift)
    assert figures(after) == (5.46, 6.9, 5.7, 0.0791)
    assert after["valuation", "BANK"]["adjusted_target_price"] == 42.60
    assert after["credit", "BANK"]["esg"] == 5.7
    assert after["valuation", "BANK"]["causes"] == [{"source": "test", "id": shift["id"]}]
    assert {subject for _, subject in after} == {"BANK", "TH/Banks"}
