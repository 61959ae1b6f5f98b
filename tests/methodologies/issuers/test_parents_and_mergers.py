"""Expected figures are worked by hand.

ZERO holds the minimum at 0, so E and S are 4 + 0.6 × score, and the weights are 0/50/50. TOP has
S 8.8 and G 6, so ESG 7.4. MID has S 7.0 and G 4, so ESG 5.5.
"""

import pytest

from tests.support.events import assessment, case, company, event, retraction
from tests.support.portfolio_mix import holdings


@pytest.fixture
def group(universe):
    universe.send(
        event("policy.changed", weights={"g_multiplier": 1}),
        event("sector.weights", "Banks", e=0, s=0.5, g=0.5),
        company("ZERO", 0, 0, 0),
        company("TOP", 8, 8, 6),
        company("MID", 5, 5, 4),
    )
    return universe


def owned(name, parent, **rest):
    return event("company.updated", name, parent=parent, **rest)


def merged(name, into, time="2026-03-01"):
    return event("company.merged", name, time=time, into=into)


def screened(name, active=True, time="2026-02-01"):
    return event("screening.changed", name, time=time, rule="tobacco", active=active)


def score(universe, name):
    return universe.latest("score")[name]


def test_an_exclusion_flows_down_to_every_descendant_and_never_up(group):
    group.send(owned("MID", "TOP"), owned("VEHICLE", "MID"))
    group.send(screened("MID"))
    assert score(group, "TOP")["esg"] == 7.4
    assert score(group, "VEHICLE")["flags"] == ["excluded:tobacco", "excluded_with_parent:MID"]
    group.send(screened("MID", False), screened("TOP"))
    for name in ("MID", "VEHICLE"):
        assert score(group, name)["flags"] == ["excluded:tobacco", "excluded_with_parent:TOP"]
    group.send(owned("MID", None))
    assert score(group, "MID")["esg"] == score(group, "VEHICLE")["esg"] == 5.5


def test_a_parent_that_is_not_a_known_company_still_excludes(group):
    group.send(owned("MID", "ABROAD"), screened("ABROAD"))
    assert score(group, "MID")["status"] == "excluded"


def test_an_uncovered_subsidiary_takes_the_nearest_score_and_is_no_peer(group):
    sector = group.latest("sector")
    group.send(owned("MID", "TOP"), owned("HOLDING", "MID"))
    signals = group.send(
        owned("VEHICLE", "HOLDING", sector="Banks", market="TH"),
        assessment("VEHICLE", 8, 8, 8, 8, 8),
    )
    assert signals["score", "VEHICLE"]["esg"] == 5.5
    assert "score_from_parent:MID" in signals["score", "VEHICLE"]["flags"]
    # 0.65 × 8 + 0.35 × (0.75 × 8 + 0.25 × 5.5) = 7.78
    assert signals["credit", "VEHICLE"]["credit_score"] == 7.8
    assert group.latest("sector") == sector
    group.send(event("vendor.score", "MID", vendor="msci", s=None))
    assert score(group, "VEHICLE")["esg"] == 7.4


def test_a_subsidiary_follows_its_parents_cases_and_not_its_own(group):
    group.send(owned("VEHICLE", "TOP"))
    alert = group.send(case("VEHICLE", structural=True))["alert", "VEHICLE"]
    assert (alert["esg_before"], alert["esg_after"]) == (7.4, 7.4)
    assert group.send(case("TOP", structural=True))["score", "VEHICLE"]["esg"] == 6.8


@pytest.mark.parametrize(
    "closing", [owned("TOP", "TOP"), owned("TOP", "VEHICLE"), merged("TOP", "TOP")], ids=str
)
def test_a_cycle_is_refused(group, closing):
    group.send(owned("MID", "TOP"), owned("VEHICLE", "MID"))
    assert group.send(closing) == {}
    [reason] = group.reasons()
    assert "TOP" in reason


def test_two_companies_cannot_merge_into_each_other(group):
    group.send(merged("MID", "TOP"))
    assert group.send(merged("TOP", "MID")) == {}
    assert len(group.dead()) == 1


def test_a_retraction_that_would_bring_back_a_cycle_is_refused(group):
    sold = owned("MID", None, time="2026-03-01")
    group.send(owned("MID", "TOP", time="2026-02-01"), sold, owned("TOP", "MID", time="2026-04-01"))
    assert group.send(retraction(sold)) == {}
    assert len(group.dead()) == 1


def test_a_subsidiary_can_take_over_its_own_parent(group):
    group.send(owned("MID", "TOP"), owned("VEHICLE", "TOP"))
    group.send(merged("TOP", "MID"))
    assert group.dead() == []
    assert score(group, "MID")["esg"] == score(group, "VEHICLE")["esg"] == 5.5


def test_a_merger_carries_bonds_holdings_identifiers_and_subsidiaries(group):
    group.send(
        event("company.updated", "MID", ids={"isin": "TH0000000001"}),
        owned("VEHICLE", "MID"),
        event("bond.updated", "MID30", issuer="MID"),
        assessment("TOP", 8, 8, 8, 8, 8),
        holdings("Core", {"MID": 0.5, "TH0000000001": 0.25, "MID30": 0.25}),
    )
    merger = merged("MID", "TOP")
    signals = group.send(merger)
    old = signals["score", "MID"]
    assert (old["status"], old["flags"]) == ("removed", ["merged_into:TOP"])
    assert [bond["id"] for bond in signals["credit", "TOP"]["bonds"]] == ["MID30"]
    assert signals["portfolio", "Core"]["esg"] == signals["score", "VEHICLE"]["esg"] == 7.4
    assert group.send(event("company.updated", "MID", name="Back again")) == {}

    signals = group.send(retraction(merger))
    assert signals["portfolio", "Core"]["esg"] == signals["score", "MID"]["esg"] == 5.5
    assert signals["credit", "TOP"]["bonds"] == []


@pytest.mark.parametrize(
    ("decision", "status"),
    [
        (screened("TOP", False, "2026-02-15"), "excluded"),
        (screened("TOP", False, "2026-03-02"), "scored"),
        (screened("MID", False, "2026-02-15"), "scored"),
    ],
    ids=["the survivor's, before", "the survivor's, after", "the old company's"],
)
def test_a_carried_exclusion_holds_until_it_is_lifted(group, decision, status):
    group.send(screened("MID"), merged("MID", "TOP"), decision)
    assert score(group, "TOP")["status"] == status


@pytest.mark.parametrize(("status", "s"), [("ongoing", 7.6), ("concluded", 8.8)])
def test_an_open_case_is_new_to_the_survivor_however_old_it_is(group, status, s):
    group.send(case("MID", structural=True, status=status, time="2025-06-01"), merged("MID", "TOP"))
    assert score(group, "TOP")["s"] == s


@pytest.mark.parametrize("about", ["MID", "TOP"])
def test_news_of_either_company_continues_a_carried_case(group, about):
    group.send(case("MID", structural=True, time="2026-02-01"), merged("MID", "TOP"))
    alert = group.send(case(about, status="archived", time="2026-04-01"))["alert", "TOP"]
    assert (alert["kind"], alert["esg_before"], alert["esg_after"]) == ("upgrading", 6.8, 7.4)


def test_a_carried_case_is_kept_apart_from_the_survivors_case_of_that_id(group):
    group.send(
        case("MID", structural=True, time="2026-02-01"),
        case("TOP", pillar="g", structural=True, time="2026-02-01"),
        merged("MID", "TOP"),
    )
    assert (score(group, "TOP")["s"], score(group, "TOP")["g"]) == (7.6, 4.0)
    alert = group.send(case("MID", status="archived", time="2026-04-01"))["alert", "TOP"]
    assert alert["case_id"] == "MID/c1"
    assert (score(group, "TOP")["s"], score(group, "TOP")["g"]) == (8.8, 4.0)


def test_a_second_merger_does_not_reopen_a_case_that_the_first_survivor_closed(group):
    group.send(
        case("OLD", structural=True, time="2026-01-15"),
        merged("OLD", "MID", "2026-02-01"),
        case("MID", status="archived", time="2026-02-15"),
    )
    assert score(group, "MID")["s"] == 7.0
    group.send(merged("MID", "TOP"))
    assert score(group, "TOP")["s"] == 8.8


def test_a_second_merger_does_not_bring_back_an_exclusion_that_was_lifted(group):
    group.send(
        screened("OLD", time="2026-01-15"),
        merged("OLD", "MID", "2026-02-01"),
        screened("MID", active=False, time="2026-02-15"),
        merged("MID", "TOP"),
    )
    assert score(group, "TOP")["status"] == "scored"
