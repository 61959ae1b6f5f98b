"""Gaps that must not pass silently, and an analyst's overrides. Figures are worked by hand.

ZERO holds the minimum at 0. ACME has E and S of 8.8 and G of 6, and weights of 25/25/50, so 7.4.
"""

import pytest

from tests.support import green
from tests.support.events import assessment, case, company, event
from tests.support.portfolio_mix import holdings


@pytest.fixture
def acme(universe):
    universe.send(
        event("policy.changed", weights={"g_multiplier": 1}),
        event("sector.weights", "Banks", e=0.25, s=0.25, g=0.5),
        company("ZERO", 0, 0, 0),
        company("ACME", 8, 8, 6),
    )
    return universe


def tick(time):
    return event("clock.ticked", time=time)


def override(name="ACME", time="2026-02-01", until="2026-06-30", **pillars):
    return event(
        "score.overridden", name, time=time, reason="A visit", by="A", until=until, **pillars
    )


def test_the_clock_flags_a_score_whose_oldest_pillar_is_over_18_months_old(acme):
    acme.send(company("OLD", 5, 5, 5, time="2024-08-31"))
    acme.send(event("vendor.score", "OLD", time="2026-01-01", vendor="msci", e=5, s=5))
    acme.send(tick("2026-02-27"))
    assert acme.recomputed == {}
    assert acme.send(tick("2026-02-28T23:59:59Z")) == {}
    stale = acme.send(tick("2026-03-01"))["score", "OLD"]
    assert set().union(*acme.recomputed.values()) <= {"OLD", "TH/Banks"}
    assert ("stale_vendor_score" in stale["flags"], stale["esg"]) == (True, 6.0)
    fresh = acme.send(event("vendor.score", "OLD", time="2026-03-01", vendor="msci", g=5))
    assert "stale_vendor_score" not in fresh["score", "OLD"]["flags"]


def test_weights_are_found_by_sector_then_industry_then_the_score(acme):
    def g_weight(*news):
        return acme.send(*news)["score", "A"]["weights"]["g"]

    def msci(**fields):
        return event("vendor.score", "A", vendor="msci", **fields)

    assert g_weight(company("A", 5, 5, 5, sector="Banking")) == 0.35
    assert g_weight(msci(weights={"e": 0.3, "s": 0.3, "g": 0.4})) == 0.4
    assert g_weight(msci(industry="Banks")) == 0.5
    assert g_weight(event("sector.weights", "Banking", e=0.2, s=0.2, g=0.6)) == 0.6


def test_a_bond_leaves_the_credit_signal_on_the_day_that_it_matures(acme):
    acme.send(
        [assessment(name, 7, 7, 7, 7, 7) for name in ("ACME", "ZERO")],
        event("bond.updated", "SHORT", issuer="ACME", maturity="2026-06-30"),
        event("bond.updated", "LONG", issuer="ACME", maturity="2031-06-30"),
        event("bond.updated", "OTHER", issuer="ZERO", maturity="2031-06-30"),
    )
    assert acme.send(tick("2026-06-29")) == {}
    signals = acme.send(tick("2026-06-30"))
    assert [bond["id"] for bond in signals["credit", "ACME"]["bonds"]] == ["LONG"]
    assert acme.recomputed["credit"] == {"ACME"}


def test_a_credit_signal_lists_500_bonds_and_counts_the_rest(acme):
    bonds = [
        event("bond.updated", f"B{n:03}", issuer="ACME", maturity="2031-01-01") for n in range(502)
    ]
    credit = acme.send(assessment("ACME", 7, 7, 7, 7, 7), bonds)["credit", "ACME"]
    assert (len(credit["bonds"]), credit["bonds_omitted"]) == (500, 2)
    first = credit["bonds"][0]["id"]
    credit = acme.send(event("fact.cleared", first, type="esg.bond.updated"))["credit", "ACME"]
    assert (len(credit["bonds"]), credit["bonds_omitted"]) == (500, 1)
    assert first not in {bond["id"] for bond in credit["bonds"]}


def test_an_assessed_issuer_without_a_vendor_score_is_told_as_unscored(acme):
    profile, _ = company("NEW", 5, 5, 5)
    credit = acme.send(profile, assessment("NEW", 7, 7, 7, 7, 7))["credit", "NEW"]
    assert (credit["status"], credit["flags"]) == ("unscored", ["no_vendor_score"])


@pytest.mark.parametrize(("label", "weight"), [("green", 1), ("not_green", 0), ("social", 0)])
def test_only_green_bonds_count_as_green_in_a_portfolio(acme, label, weight):
    signals = acme.send(
        green.bond(issuer="ACME", label=label),
        event("green.assessment", green.A, avoided_annual_tonnes=5000),
        holdings("Core", {green.A: 1}, value_usd=10e6),
    )
    book = signals["portfolio", "Core"]
    assert (book["weight_green_bonds"], book["annual_avoided_tonnes"]) == (weight, 500 * weight)
    assert book["esg"] == 7.4


def test_an_override_replaces_its_pillars_and_moves_no_peer(acme):
    signals = acme.send(override("ZERO", e=9, s=7))
    score = signals["score", "ZERO"]
    assert (score["e"], score["s"], score["g"], score["esg"]) == (9, 7, 0, 4.0)
    assert "overridden" in score["flags"]
    assert "overridden" in signals["valuation", "ZERO"]["flags"]
    assert acme.recomputed["company"] == {"ZERO"}
    assert signals["sector", "TH/Banks"]["esg"] == 5.7


def test_the_newest_override_replaces_the_whole_of_the_last(acme):
    score = acme.send(override(g=2, time="2026-02-02"), override(e=4))["score", "ACME"]
    assert (score["e"], score["g"], score["esg"]) == (8.8, 2, 5.4)


@pytest.mark.parametrize(
    "end", [tick("2026-07-01"), event("fact.cleared", "ACME", type="esg.score.overridden")]
)
def test_an_override_holds_through_its_last_day_or_until_it_is_cleared(acme, end):
    acme.send(override(g=2))
    assert acme.send(tick("2026-06-30T23:59:59Z")) == {}
    signals = acme.send(end)
    assert signals["score", "ACME"]["esg"] == 7.4
    assert "overridden" not in signals["score", "ACME"]["flags"]
    assert signals["notice", "ACME"]["kind"] == "discount_rule_changed"


def test_a_case_under_an_override_is_still_a_downgrade(acme):
    acme.send(override(s=8.8))
    alert = acme.send(case("ACME"))["alert", "ACME"]
    assert (alert["kind"], alert["esg_before"], alert["esg_after"]) == ("downgrading", 7.4, 7.4)


def test_an_override_gives_no_score_to_a_company_without_one(acme):
    assert acme.send(company("NEW", 5, 5, 5)[0], override("NEW", e=5, s=5, g=5)) == {}


def test_an_override_needs_a_pillar_a_reason_and_an_end_that_is_not_past(acme):
    blank = override(g=2)
    blank["data"]["reason"] = " "
    assert acme.send(override(), blank, override(g=2, until="2026-01-31")) == {}
    for cause, reason in zip(("e, s and g", "reason", "until"), acme.reasons(), strict=True):
        assert cause in reason
