"""The net changes of a period, and their causes."""

from random import Random

from tests.audit.test_history import now
from tests.reports.desk.test_portfolio import holdings
from tests.support.events import case, company, event
from worker.reports.desk.changes import changes

NAMES = ("TOP", "GOOD", "MID", "WEAK", "LOW")
SLIP = {"source": "test", "id": "slip"}


def score(subject, **data):
    return event("vendor.score", subject, vendor="msci", **data)


def by_company(market, since, **options):
    return {one.company: one for one in changes(market.store, since, **options).companies}


def test_a_peer_that_moved_the_minimum_is_named_and_so_is_its_retraction(market):
    start = now()
    market.send(score("LOW", id="slip", e=0.4, s=0.4), event("cg.rating", "TOP", stars=5))
    good = by_company(market, start)["GOOD"]
    assert (good.kind, good.before.esg, good.after.risk) == ("crossed", 8, "low")
    assert good.why == (
        "a new vendor score for LOW (MSCI E 0.4, S 0.4), which moved the market's lowest "
        "E from 4 to 0.4 and S from 4 to 0.4"
    )
    middle = now()
    market.send(event("event.retracted", source="fix", id="undo") | {"data": SLIP})
    assert by_company(market, middle)["GOOD"].why.startswith(
        "the retraction of a new vendor score for LOW"
    )
    good = by_company(market, start)["GOOD"]
    assert (good.kind, good.between.risk, good.after) == ("reverted", "low", good.before)
    assert by_company(market, start, until=middle)["GOOD"].kind == "crossed"
    assert "LOW" not in by_company(market, start)


def test_a_policy_change_and_an_exclusion_say_what_was_decided(market):
    start = now()
    market.send(event("policy.changed", valuation={"high_risk_bps": 50}))
    market.send(event("screening.changed", "TOP", rule="coal", active=True, reason="New mine"))
    found = by_company(market, start)
    assert {name: one.kind for name, one in found.items()} == {
        "TOP": "excluded",
        "LOW": "crossed",
        "WEAK": "crossed",
    }
    assert found["LOW"].why == "a policy change (valuation.high_risk_bps = 50)"
    assert found["TOP"].why == "a screening decision for TOP (coal applies: New mine)"


def test_a_new_case_differs_from_news_of_an_earlier_one(market):
    market.send(case("TOP", "old"), case("MID", "wrong", id="slip"))
    start = now()
    market.send(case("TOP", "old", status="concluded"), case("GOOD", "new"))
    market.send(case("GOOD", "new", headline="Fined"), event("event.retracted") | {"data": SLIP})
    found = changes(market.store, start).cases
    assert [(one.kind, one.company, one.case["headline"]) for one in found] == [
        ("new_case", "GOOD", "Fined"),
        ("case_updated", "TOP", None),
        ("case_retracted", "MID", None),
    ]


def test_a_portfolio_keeps_its_own_companies_through_their_bonds_too(market):
    held = [{"id": "MID28", "weight": 0.25}, {"id": "TOP", "weight": 0.75}]
    market.send(
        event("bond.updated", "MID28", issuer="MID"),
        event("portfolio.holdings", "F", holdings=held),
    )
    start = now()
    market.send(score("MID", g=1), score("GOOD", g=1), case("WEAK"))
    found = changes(market.store, start, portfolio="F")
    assert [(one.company, one.weight) for one in found.companies] == [("MID", 0.25)]
    assert (found.cases, found.portfolio_before["esg"]) == ([], 8.25)
    assert found.portfolio_why == "a new vendor score for MID (MSCI G 1)"


def test_a_company_that_is_not_held_is_a_cause_only_if_it_moved_a_holding(market):
    market.send(
        event("company.updated", "CHILD", parent="MID"),
        holdings("F", TOP=1, CHILD=1),
    )
    start = now()
    market.send(score("LOW", e=0.4), score("GOOD", e=7), score("MID", e=5), holdings("G", TOP=1))
    found = changes(market.store, start, portfolio="F")
    assert found.portfolio_why == (
        "a new vendor score for MID (MSCI E 5); a new vendor score for LOW (MSCI E 0.4), "
        "which moved the market's lowest E from 4 to 0.4"
    )
    [child] = [one for one in found.companies if one.company == "CHILD"]
    assert [cause.subject for cause in child.causes] == ["MID", "LOW"]
    assert child.causes[0].words.endswith("its parent")


def test_a_first_score_is_not_put_down_to_the_peers_that_came_with_it(universe):
    start = now()
    universe.send([company(name, 5, 5, 5) for name in NAMES])
    found = by_company(universe, start)
    assert {name: {cause.subject for cause in one.causes} for name, one in found.items()} == {
        name: {name} for name in NAMES
    }


def test_only_the_largest_moves_are_listed_and_the_others_are_counted(market):
    start = now()
    market.send(score("TOP", g=10), score("GOOD", g=5), score("MID", g=7.5))
    found = changes(market.store, start, parts={"moved": slice(1)})
    assert ([one.company for one in found.companies], found.moves_omitted) == (["GOOD"], 2)


def test_a_company_that_is_new_in_the_period_is_followed_from_its_first_score(market):
    start = now()
    market.send(company("NEW", 6, 6, 6))
    market.send(score("NEW", g=1))
    crossed, new = changes(market.store, start).companies
    assert (crossed.kind, crossed.is_new, crossed.before.esg) == ("crossed", True, 6)
    assert (new.kind, new.before) == ("newly_scored", None)


def test_no_difference_between_the_two_ends_of_a_period_is_missed(market):
    random = Random(3)

    def results():
        latest = market.latest("valuation").items()
        return {name: (one["status"], one["esg"], one["adjustment_bps"]) for name, one in latest}

    def news(name):
        return random.choice(
            [
                score(name, e=random.randrange(11), g=random.randrange(11)),
                event("screening.changed", name, rule="coal", active=random.random() < 0.5),
                event("company.updated", name, sector=random.choice(["Banks", "Banks", None])),
                event("company.removed", name),
            ]
        )

    ends = []
    for _ in range(25):
        ends.append((now(), results()))
        market.send([news(name) for name in random.sample(NAMES, 2)])
    last = results()
    for start, first in ends:
        listed = changes(market.store, start).companies
        # Between `unscored` and `removed`, there is no figure to change.
        differing = {
            name
            for name in NAMES
            if first[name] != last[name]
            and {first[name][0], last[name][0]} & {"scored", "excluded"}
        }
        assert differing <= {one.company for one in listed}
        for one in listed:
            assert (one.after.status, one.after.esg, one.after.adjustment_bps) == last[one.company]
            if not one.is_new:
                before = one.before.status, one.before.esg, one.before.adjustment_bps
                assert before == first[one.company]
