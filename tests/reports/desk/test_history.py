"""The reasons that a subject's history gives for its signals."""

from tests.reports.desk.test_changes import score
from tests.reports.desk.test_portfolio import holdings
from tests.support.events import company, event
from worker.audit.history import history
from worker.reports.desk.history import reasons

MOVED = "a new vendor score for LOW (MSCI E 0.4), which moved the market's lowest E from 4 to 0.4"


def why(universe, subject, stream):
    return list(reasons(universe.store, subject, history(universe.store, subject, [stream])))


def test_of_the_peers_only_the_one_that_moved_the_minimum_is_named(market):
    market.send(holdings("F", MID=1), company("OIL", 6, 6, 6, sector="Energy"))
    market.send(score("LOW", e=0.4), score("GOOD", e=7), score("WEAK", e=6))
    assert why(market, "F", "portfolio")[-1] == MOVED
    assert why(market, "TH/Energy", "sector")[-1] == MOVED
    assert why(market, "MID", "score")[-1] == MOVED


def test_a_holding_that_was_sold_later_stays_a_cause(market):
    market.send(event("bond.updated", "MID28", issuer="MID"), holdings("F", MID28=1))
    market.send(score("LOW", e=0.4), score("MID", e=5))
    market.send(holdings("F", TOP=1))
    assert why(market, "F", "portfolio")[1] == f"a new vendor score for MID (MSCI E 5); {MOVED}"


def test_a_peer_that_came_with_a_holdings_first_score_is_said_not_to_be_held(universe):
    universe.send(holdings("F", A=1), *(company(name, 5, 5, 5)[0] for name in "AB"))
    universe.send(score("A", e=6, s=6, g=6), score("B", e=5, s=5, g=5))
    assert why(universe, "F", "portfolio")[-1] == (
        "a new vendor score for A (MSCI E 6, S 6, G 6); "
        "a new vendor score for B (MSCI E 5, S 5, G 5), which it does not hold"
    )
