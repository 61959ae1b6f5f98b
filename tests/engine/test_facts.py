"""Which statement of a fact wins, and when a signal goes out."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.events import assessment, case, company, event
from tests.support.universe import DrainedUniverse
from worker.processing.clock import send_tick


def g_of(universe):
    return universe.latest("score")["A"]["g"]


def analysis(score, **envelope):
    return event("governance.analysis", "A", score=score, **envelope)


def test_the_newest_time_wins_and_a_tie_goes_to_the_later_arrival(universe):
    universe.send(
        company("A", 5, 5, 6), analysis(9, time="2026-02-01"), analysis(0, time="2026-01-31")
    )
    assert g_of(universe) == 7.0
    universe.send(analysis(3, time="2026-02-01T07:00:00+07:00"))
    assert g_of(universe) == 5.0


def test_a_restatement_moves_the_date_that_a_late_event_has_to_beat(universe):
    universe.send(
        company("A", 5, 5, 6), analysis(9, time="2026-01-01"), analysis(9, time="2026-03-01")
    )
    assert universe.send(analysis(0, time="2026-02-01")) == {}


def test_a_field_left_out_keeps_its_value_and_null_clears_it(universe):
    universe.send(company("A", 5, 5, 6))
    assert universe.send(event("vendor.score", "A", vendor="msci", g=7))["score", "A"]["g"] == 7
    withdrawn = universe.send(event("vendor.score", "A", vendor="msci", e=None))["score", "A"]
    assert (withdrawn["status"], withdrawn["esg"]) == ("unscored", None)
    assert withdrawn["flags"] == ["no_vendor_score"]


def test_a_repeat_is_ignored_even_if_it_is_written_differently(universe):
    first = event("cg.rating", "A", id="x", time="2026-01-01T07:00:00+07:00", stars=4)
    again = event("cg.rating", "A", id="x", time="2026-01-01", stars=4.0)
    universe.send(company("A", 5, 5, 6), first, event("cg.rating", "A", time="2026-01-01", stars=1))
    assert universe.send(dict(reversed(again.items()))) == {}
    assert universe.dead() == []


def test_the_same_id_with_other_content_is_refused_but_another_source_may_use_it(universe):
    universe.send(company("A", 5, 5, 6), analysis(9, id="x"), analysis(3, id="x"))
    assert g_of(universe) == 7.0
    assert "already applied with other content" in universe.reasons()[0]
    universe.send(analysis(3, id="x", source="other"))
    assert g_of(universe) == 5.0


def test_a_refused_event_does_not_use_up_its_id(universe):
    universe.send(company("A", 5, 5, 6), analysis(90, id="x"), analysis(9, id="x"))
    assert g_of(universe) == 7.0


def test_facts_before_the_company_are_kept_and_the_first_signal_waits(universe):
    profile, scores = company("A", 5, 5, 6)
    early = universe.send(scores, analysis(9), event("company.updated", "A", name="A Co"))
    assert early.keys() <= {("vendor", "A")}
    assert universe.send(profile)["score", "A"]["g"] == 7.0


def test_removal_withdraws_every_result_until_a_newer_update(universe):
    universe.send(company("A", 5, 5, 6), assessment("A", 7, 7, 7, 7, 7))
    gone = universe.send(event("company.removed", "A", time="2026-03-01"))
    assert {gone[stream, "A"]["status"] for stream in ("score", "valuation", "credit")} == {
        "removed"
    }
    assert (gone["sector", "TH/Banks"]["companies"], gone["sector", "TH/Banks"]["esg"]) == (0, None)
    assert universe.send(event("company.updated", "A", time="2026-02-01", name="Old")) == {}
    back = universe.send(event("company.updated", "A", time="2026-04-01"))
    assert (back["score", "A"]["status"], back["score", "A"]["version"]) == ("scored", 3)


def test_a_company_returns_when_its_last_rule_is_cleared(universe):
    def screen(rule, active):
        return event("screening.changed", "A", rule=rule, active=active)

    universe.send(company("A", 5, 5, 6), screen("gambling", True), screen("negative_list", True))
    still = universe.send(screen("gambling", False))["score", "A"]
    assert (still["status"], still["flags"]) == ("excluded", ["excluded:negative_list"])
    assert universe.send(screen("negative_list", False))["score", "A"]["status"] == "scored"


def test_a_government_gets_no_credit_signal_and_loses_one_it_had(universe):
    government = [event("company.updated", name, kind="government") for name in "AB"]
    for name in "AB":
        universe.add(company(name, 5, 5, 6), assessment(name, 7, 7, 7, 7, 7))
    assert ("credit", "A") not in universe.send(government[0])
    assert universe.send(government[1])["credit", "B"]["credit_score"] is None


def test_a_signal_names_its_own_causes_and_the_policy(universe):
    first = universe.send(company("A", 5, 5, 6), company("B", 6, 6, 6))["score", "A"]
    mine, theirs = analysis(9), event("governance.analysis", "B", score=9)
    signals = universe.send(mine, theirs, event("policy.changed", ranking={"spread_bps": 1}))
    assert [cause["id"] for cause in signals["score", "A"]["causes"]] == [mine["id"]]
    assert [c["id"] for c in signals["sector", "TH/Banks"]["causes"]] == [mine["id"], theirs["id"]]
    assert signals["score", "A"]["policy"] != first["policy"]


def test_a_long_list_of_causes_is_cut_and_says_by_how_much(universe):
    universe.send([company(f"C{n}", 5, 5, 6) for n in range(70)])
    news = [event("governance.analysis", f"C{n}", score=9) for n in range(70)]
    sector = universe.send(news)["sector", "TH/Banks"]
    assert [cause["id"] for cause in sector["causes"]] == [item["id"] for item in news[20:]]
    assert sector["causes_omitted"] == 20


def test_ids_are_the_same_on_replay_and_differ_between_universes(universe):
    events = [*company("A", 5, 5, 6), case("A")]

    def ids(name):
        universe.client.flushall()
        replay = DrainedUniverse(universe.client, name)
        replay.send(events)
        return {signal["id"] for stream in ("score", "alert") for signal in replay.signals(stream)}

    assert ids("a") == ids("a")
    assert len(ids("a") | ids("b")) == 4


def test_a_policy_that_contradicts_itself_is_refused_whole(universe):
    universe.send(company("A", 5, 5, 6))
    assert (
        universe.send(event("policy.changed", rescale={"floor": 1}, weights={"g_min": 0.7})) == {}
    )
    assert universe.reasons() == [
        "data.weights: expected g_min <= g_max, got 0.7, 0.65 (with the policy in force)"
    ]


@pytest.mark.parametrize(("hours", "refused"), [(23, 0), (25, 1)])
def test_a_time_more_than_a_day_ahead_is_refused(universe, hours, refused):
    universe.send(analysis(9, time=(datetime.now(UTC) + timedelta(hours=hours)).isoformat()))
    assert len(universe.dead()) == refused


def test_the_clock_ticks_once_a_day_however_often_beat_asks(universe):
    def tick(time):
        sent = send_tick(universe.store, datetime.fromisoformat(time))
        universe.settle()
        return sent

    times = (
        "2026-03-01T00:00Z",
        "2026-03-01T23:00Z",
        "2026-03-02T06:00+07:00",
        "2026-03-02T09:00Z",
    )
    assert [tick(time) for time in times] == [True, False, False, True]


def test_users_text_is_only_ever_a_name(universe):
    subject, sector = "ปตท.*{x}:'\"]]--", "a:b/*\\"
    signals = universe.send(company(subject, 5, 5, 6, sector=sector))
    assert {("score", subject), ("sector", f"TH/{sector}")} <= signals.keys()
