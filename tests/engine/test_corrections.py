"""Retractions, clearing and priorities. Figures are worked by hand.

A's vendor gives G 6. With an analysis of x, its G is (2 × 6 + x) / 3.
"""

import pytest

from tests.support.events import assessment, case, company, event, retraction
from tests.support.universe import DrainedUniverse


@pytest.fixture
def fund(universe):
    universe.send(company("ZERO", 0, 0, 0), company("A", 8, 8, 6))
    return universe


def g_of(universe):
    return universe.latest("score")["A"]["g"]


def analysis(score, time="2026-02-01"):
    return event("governance.analysis", "A", score=score, time=time)


def cleared(kind, subject="A", time="2026-03-01"):
    return event("fact.cleared", subject, time=time, type=f"esg.{kind}")


def test_a_retraction_brings_back_the_fact_that_its_target_masked(fund):
    wrong = analysis(0, "2026-12-01")
    fund.send(analysis(3), wrong, analysis(9, "2026-03-01"))
    assert g_of(fund) == 4.0
    undo = retraction(wrong)
    score = fund.send(undo)["score", "A"]
    assert (score["g"], score["causes"]) == (7.0, [{"source": "test", "id": undo["id"]}])


@pytest.mark.parametrize("one_batch", [True, False])
def test_a_retraction_may_come_first_and_a_repeat_brings_nothing_back(fund, one_batch):
    wrong = analysis(0)
    news = [retraction(wrong), wrong, wrong]
    for batch in [news] if one_batch else news:
        assert fund.send(batch) == {}
    assert fund.dead() == []


def test_an_event_counts_again_once_each_retraction_of_it_is_retracted(fund):
    right = analysis(9)
    first, second = retraction(right), retraction(right)
    fund.send(right, first, second)
    assert fund.send(retraction(first)) == {}
    redo = retraction(second)
    assert fund.send(redo)["score", "A"]["g"] == 7.0
    assert fund.send(retraction(redo))["score", "A"]["g"] == 6.0


def test_retractions_that_name_each_other_or_themselves_harm_nothing(fund):
    first = retraction({"source": "test", "id": "second"}, id="first")
    itself = retraction({"source": "test", "id": "itself"}, id="itself")
    assert fund.send(first, retraction(first, id="second"), itself) == {}
    assert fund.send(analysis(9))["score", "A"]["g"] == 7.0


def test_a_result_that_no_longer_exists_is_withdrawn(fund):
    profile, scores = company("B", 5, 5, 5)
    fund.send(profile, scores, assessment("B", 7, 7, 7, 7, 7))
    signals = fund.send(retraction(profile))
    assert {signals[s, "B"]["status"] for s in ("score", "valuation", "credit")} == {"removed"}
    assert signals["notice", "B"]["kind"] == "score_lost"


def test_a_retraction_that_leaves_a_contradictory_policy_is_refused(fund):
    wider = event("policy.changed", weights={"g_max": 0.9})
    fund.send(wider, event("policy.changed", weights={"g_min": 0.8}))
    assert fund.send(retraction(wider)) == {}
    assert "g_min <= g_max" in fund.reasons()[0]


def test_a_retracted_tick_turns_the_clock_back(fund):
    tick = event("clock.ticked", time="2026-06-01")
    fund.send(company("OLD", 5, 5, 5, time="2024-09-01"), event("clock.ticked", time="2026-02-01"))
    assert "stale_vendor_score" in fund.send(tick)["score", "OLD"]["flags"]
    assert "stale_vendor_score" not in fund.send(retraction(tick))["score", "OLD"]["flags"]


def test_a_retracted_controversy_tells_the_alerts_consumers(fund):
    def told(news):
        alert = fund.send(news)["alert", "A"]
        return alert["kind"], alert["status"], alert["severity"], "retracted" in alert["flags"]

    first, worse = case("A", severity="severe"), case("A")
    fund.send(first, worse)
    assert told(retraction(worse)) == ("upgrading", "ongoing", "severe", True)
    undo = retraction(first)
    assert told(undo) == ("upgrading", "archived", "severe", True)
    assert told(retraction(undo)) == ("downgrading", "ongoing", "severe", False)


def test_a_case_that_was_retracted_before_it_came_gives_no_alert(fund):
    news = case("A")
    assert fund.send(retraction(news), news) == {}


@pytest.mark.integration
def test_a_retraction_reads_the_same_however_long_the_log_is(real_client):
    def cost(others):
        universe, wrong = DrainedUniverse(real_client, f"with{others}"), analysis(0)
        universe.send(company("A", 8, 8, 6), analysis(9), wrong)
        universe.send([event("governance.analysis", f"C{n}", score=5) for n in range(others)])
        universe.drainer = universe.new_process()
        universe.add(retraction(wrong))
        sent = real_client.info("stats")["total_net_output_bytes"]
        universe.settle()
        sent = real_client.info("stats")["total_net_output_bytes"] - sent
        assert g_of(universe) == 7.0
        return sent

    assert cost(2000) < 1.2 * cost(10)


def test_a_cleared_fact_stays_gone_until_a_newer_statement(fund):
    fund.send(analysis(9))
    score = fund.send(cleared("governance.analysis"))["score", "A"]
    assert (score["g"], "no_governance_analysis" in score["flags"]) == (6.0, True)
    assert fund.send(analysis(3, "2026-02-28")) == {}
    assert fund.send(analysis(3, "2026-03-02"))["score", "A"]["g"] == 5.0


@pytest.mark.parametrize(
    ("fact", "stream"),
    [
        (event("cg.rating", "A", stars=5), "score"),
        (event("sector.weights", "Banks", e=0.1, s=0.4, g=0.5), "score"),
        (event("equity.valuation", "A", wacc=0.08, target_price=10), "valuation"),
        (event("bond.updated", "A30", issuer="A"), "credit"),
    ],
    ids=["cg.rating", "sector.weights", "equity.valuation", "bond.updated"],
)
def test_clearing_undoes_a_fact_and_can_itself_be_retracted(fund, fact, stream):
    fund.send(assessment("A", 7, 7, 7, 7, 7))
    without = fund.latest(stream)
    fund.send(fact | {"time": "2026-02-01T00:00:00Z"})
    stated, clearing = fund.latest(stream), cleared(fact["type"][4:], fact["subject"])
    fund.send(clearing)
    assert fund.latest(stream) == without != stated
    fund.send(retraction(clearing))
    assert fund.latest(stream) == stated


def test_clearing_an_assessment_withdraws_the_credit_signal(fund):
    fund.send(assessment("A", 7, 7, 7, 7, 7, time="2026-02-01"))
    assert fund.send(cleared("credit.assessment"))["credit", "A"]["status"] == "removed"


@pytest.mark.parametrize("kind", ["vendor.score", "cg.ratings"])
def test_a_type_that_cannot_be_cleared_is_refused_by_name(fund, kind):
    assert fund.send(cleared(kind)) == {}
    assert kind in fund.reasons()[0]


def test_a_priority_ranks_sources_whatever_their_times(fund):
    fund.send(analysis(9, "2026-01-01") | {"esgpriority": 3}, analysis(0) | {"esgpriority": 2})
    fund.send(analysis(0, "1970-01-01T00:00:02Z"))
    assert g_of(fund) == 7.0
    assert fund.send(analysis(3, "2020-01-01"))["score", "A"]["g"] == 5.0
