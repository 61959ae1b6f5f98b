"""Expected figures are worked by hand.

The market minimum is 0, so a pillar is 4 + 0.6 × score. ACME starts at S 8.8 (from 8), and at
ESG 0.5 × 8.8 + 0.5 × 6 = 7.4, with weights 0/50/50.
"""

import pytest

from tests.support.events import case, company, event


@pytest.fixture
def acme(universe):
    universe.send(
        event("policy.changed", weights={"g_multiplier": 1}),
        event("sector.weights", "Banks", e=0, s=0.5, g=0.5),
        company("ZERO", 0, 0, 0, time="2020-01-01"),
        company("ACME", 8, 8, 6, time="2020-01-01"),
    )
    return universe


def old_rule():
    return event("policy.changed", controversy={"absorption": "any_newer"})


def s_score(universe):
    return universe.latest("score")["ACME"]["s"]


def rerate(time=None, s=8):
    return event("vendor.score", "ACME", time=time, vendor="msci", s=s)


@pytest.mark.parametrize(
    ("severity", "structural", "s"),
    [
        ("very_severe", True, 7.6),
        ("severe", True, 8.2),
        ("moderate", True, 8.5),
        ("minor", True, 8.7),
        ("very_severe", False, 8.1),
        ("severe", False, 8.4),
        ("moderate", False, 8.6),
        ("minor", False, 8.8),
    ],
)
def test_a_case_costs_its_points_times_the_default_share(acme, severity, structural, s):
    acme.send(case("ACME", severity=severity, structural=structural))
    assert s_score(acme) == s


def test_the_alert_states_the_case_and_the_score_before_and_after(acme):
    signals = acme.send(case("ACME", structural=True, headline="<b>Leak</b>"))
    alert = signals["alert", "ACME"]
    assert (alert["kind"], alert["esg_before"], alert["esg_after"]) == ("downgrading", 7.4, 6.8)
    assert (alert["case_id"], alert["headline"]) == ("c1", "<b>Leak</b>")
    assert {"negative_list_review", "default_issue_share"} <= set(alert["flags"])
    assert signals["score", "ACME"]["status"] == "scored"


def test_each_case_event_in_one_batch_has_its_own_alert(acme):
    acme.send(
        [case("ACME", status=status) for status in ("unproven", "ongoing", "ongoing", "archived")]
    )
    kinds = [signal["data"]["kind"] for signal in acme.signals("alert")]
    assert kinds == ["monitoring", "downgrading", "confirmation", "upgrading"]
    assert [s["data"]["version"] for s in acme.signals("score") if s["subject"] == "ACME"] == [1]


def test_a_move_too_small_to_publish_is_still_a_downgrade(acme):
    alert = acme.send(case("ACME", severity="minor", structural=True))["alert", "ACME"]
    assert (alert["kind"], alert["esg_before"], alert["esg_after"]) == ("downgrading", 7.4, 7.4)


def test_an_issue_counts_its_worst_case_and_issues_add_up(acme):
    acme.send(
        case("ACME", "a", structural=True, key_issue="Labor Management"),
        case("ACME", "b", structural=True, severity="severe", key_issue="labor_management"),
        case("ACME", "c", structural=True, severity="severe"),
    )
    assert s_score(acme) == 7.0  # 8 − 0.4 × (5 + 2.5) = 5


def test_the_vendors_issue_weight_replaces_the_default_share(acme):
    issues = {"Privacy & Data Security": {"weight": 0.3}, "labor_management": {"weight": 0.1}}
    acme.send(event("vendor.score", "ACME", vendor="msci", key_issues=issues))
    signals = acme.send(case("ACME", structural=True, key_issue="privacy_data_security"))
    assert s_score(acme) == 6.6  # 8 − 0.75 × 5 = 4.25, which gives 6.55
    assert "default_issue_share" not in signals["score", "ACME"]["flags"]


def test_a_fall_by_its_cost_absorbs_the_case_and_an_escalation_bites_again(acme):
    acme.send(case("ACME", severity="severe", structural=True, time="2021-01-01"))
    acme.send(rerate("2021-06-01", s=7))
    assert s_score(acme) == 8.2
    acme.send(case("ACME", structural=True, time="2021-07-01"))
    assert s_score(acme) == 7.6  # 7 − 0.4 × (5 − 2.5) = 6


def test_a_score_for_another_pillar_absorbs_nothing(acme):
    acme.send(case("ACME", structural=True, time="2021-01-01"))
    acme.send(event("vendor.score", "ACME", time="2022-01-01", vendor="msci", e=9))
    assert s_score(acme) == 7.6


def test_under_the_old_rule_a_repeated_score_absorbs_a_case_only_if_dated(acme):
    acme.send(old_rule(), case("ACME", structural=True, time="2021-01-01"))
    assert acme.send(rerate()) == {}
    acme.send(rerate("2021-02-01"))
    assert s_score(acme) == 8.8


@pytest.mark.parametrize(("case_first", "s"), [(True, 8.8), (False, 7.6)])
def test_under_the_old_rule_at_equal_times_arrival_decides(acme, case_first, s):
    both = [case("ACME", structural=True, time="2021-01-01"), rerate("2021-01-01")]
    acme.send(old_rule(), both if case_first else both[::-1])
    assert s_score(acme) == s


def test_lseg_pillars_never_absorb_a_case(universe):
    universe.send(
        company("ZERO", 0, 0, 0, vendor="lseg"),
        case("ACME", structural=True, time="2021-01-01"),
        company("ACME", 80, 80, 60, vendor="lseg"),
    )
    assert s_score(universe) == 7.6


def test_deductions_stop_at_the_floors(acme):
    acme.send([case("ZERO", pillar, pillar=pillar, structural=True) for pillar in "esg"])
    score = acme.latest("score")["ZERO"]
    assert (score["e"], score["s"], score["g"]) == (4.0, 4.0, 0.0)


@pytest.mark.parametrize(("severity", "year"), [("moderate", 2022), ("severe", 2024)])
def test_a_concluded_case_is_archived_on_its_anniversary(acme, severity, year):
    acme.send(event("policy.changed", vendors={"stale_months": 60}))
    concluded = {"severity": severity, "status": "concluded"}
    acme.send([case("ACME", time=day, **concluded) for day in ("2021-03-01", "2021-09-01")])
    assert acme.send(event("clock.ticked", time=f"{year}-02-28")) == {}
    tick = event("clock.ticked", time=f"{year}-03-01")
    score = acme.send(tick)["score", "ACME"]
    assert (score["s"], score["causes"]) == (8.8, [{"source": "test", "id": tick["id"]}])


def test_a_case_archived_before_the_rating_does_not_shield_a_new_one(acme):
    acme.send(case("ACME", "old", structural=True, status="concluded", time="2020-02-29"))
    acme.send(rerate("2024-01-01"))
    assert s_score(acme) == 8.8
    acme.send(case("ACME", "new", structural=True, severity="severe", time="2025-01-01"))
    assert s_score(acme) == 8.2


def test_a_late_case_event_alerts_with_the_case_as_it_now_stands(acme):
    acme.send(case("ACME", status="archived", time="2022-01-01"))
    signals = acme.send(case("ACME", time="2021-01-01"))
    alert = signals.pop(("alert", "ACME"))
    assert (alert["status"], alert["kind"], signals) == ("archived", "confirmation", {})
    assert "late_event" in alert["flags"]


def test_a_case_of_an_unknown_company_still_alerts(universe):
    alert = universe.send(case("NEW"))["alert", "NEW"]
    assert (alert["esg_before"], alert["esg_after"]) == (None, None)
    assert alert["flags"] == ["company_not_scored", "negative_list_review"]
