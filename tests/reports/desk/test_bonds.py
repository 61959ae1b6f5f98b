"""Which bonds are ranked, and under whom."""

from tests.support.events import assessment, event
from worker.reports.desk.bonds import ranking
from worker.reports.desk.reading import read


def bond(name, issuer, maturity="2030-01-01"):
    return event("bond.updated", name, issuer=issuer, rating="A", maturity=maturity, spread_bps=90)


def test_a_matured_bond_is_said_to_have_matured_and_a_merged_issuers_go_to_its_survivor(market):
    market.send(
        assessment("TOP", 7, 7, 7, 7, 7),
        [bond("OLD", "TOP", "2020-01-01"), bond("MID30", "MID"), bond("LOW30", "LOW")],
        event("company.merged", "MID", into="TOP"),
        event("company.merged", "LOW", into="WEAK"),
        event("clock.ticked", time="2021-01-01"),
    )
    found = read(market.store, ranking)
    assert [(r["bond"], r["issuer"], r["issued_by"]) for r in found.rows] == [
        ("MID30", "TOP", "MID")
    ]
    assert found.left_out == {
        "LOW30": "its issuer has merged into WEAK, which has no credit score",
        "OLD": "it matured on 2020-01-01",
    }


def test_bonds_that_do_not_fit_in_the_credit_signal_are_ranked_too(market):
    market.send(assessment("TOP", 7, 7, 7, 7, 7), [bond(f"B{n}", "TOP") for n in range(501)])
    found = read(market.store, ranking)
    assert (len(found.rows), found.left_out) == (501, {})
