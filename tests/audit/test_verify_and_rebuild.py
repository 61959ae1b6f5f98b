"""On a real server, drained in the test's process."""

import json
from random import Random
from unittest.mock import patch

import pytest

from messages import SIGNAL_TYPES, EsgError
from messages.gpf import CgRating
from tests.reference.gpf import assert_matches
from tests.support import paper
from tests.support.events import case, company, event, flatten
from tests.support.mixes import Mix
from tests.support.portfolio_mix import EVERY_MIX
from tests.support.universe import DrainedUniverse
from worker.audit import past
from worker.audit.explain import explain
from worker.audit.history import history
from worker.audit.rebuild import rebuild
from worker.audit.replay import BrokenLog
from worker.audit.verify import verify
from worker.methodologies.gpf.rules import scores
from worker.methodologies.graph import GRAPH
from worker.store.commit import Commit
from worker.store.retention import retain
from worker.store.store import Store

pytestmark = pytest.mark.integration

KEY = "esg:default:"


@pytest.fixture
def fund(real_client):
    universe = DrainedUniverse(real_client)
    universe.log = []
    for batch in (
        paper.three_companies(),
        [case("GG", time="2026-02-01")],
        [event("vendor.score", "SS", vendor="msci", time="2026-03-01", g=9)],
    ):
        send(universe, batch)
    return universe


def send(universe, *events):
    dated = [{"time": "2026-01-01T00:00:00Z"} | item for item in flatten(events)]
    universe.log += dated
    return universe.send(dated)


def found(universe):
    differences = verify(universe.store).differences
    return {(d.key.removeprefix(KEY), d.name, d.problem) for d in differences}


def alter(universe, table, key, old, new):
    row = universe.client.hget(KEY + table, key)
    assert old in row
    universe.client.hset(KEY + table, key, row.replace(old, new))


def queues(universe):
    return {stream: universe.signals(stream) for stream in SIGNAL_TYPES}


def assert_goes_on_soundly(universe):
    assert found(universe) == set()
    send(universe, event("vendor.score", "BB", vendor="msci", time="2026-05-01", e=0, s=0))
    send(universe, case("GG", time="2026-06-01", status="archived"))
    assert found(universe) == set()
    assert_matches(universe, universe.log)
    assert not rebuild(universe.store).changed


@pytest.mark.parametrize("seed", range(12))
def test_verify_passes_after_any_mix(real_client, seed):
    mix, universe = EVERY_MIX[seed % len(EVERY_MIX)](Random(seed)), DrainedUniverse(real_client)
    processes = [universe.new_process(batch_size=size) for size in (3, 7, 1000)]
    for batch in [[b"not json"], *mix.delivered(mix.events(150))]:
        universe.drainer = mix.pick([*processes, universe.new_process()])
        universe.add(batch)
        universe.settle()
    result = verify(universe.store)
    assert result.differences == []
    assert result.entries == real_client.xlen(KEY + "events")
    assert result.signals == sum(map(len, queues(universe).values()))


def test_an_empty_universe_needs_nothing(universe):
    assert verify(universe.store).differences == []
    assert not rebuild(universe.store).changed


def test_an_altered_result_is_named_and_repaired_without_a_signal(fund):
    before = queues(fund)
    alter(fund, "state:score", "BB", b'"esg":4.1', b'"esg":9.9')
    [difference] = verify(fund.store).differences
    assert (difference.key, difference.name) == (KEY + "state:score", "BB")
    assert [(s.field, s.before, s.after) for s in difference.shifts] == [("verdict.esg", 9.9, 4.1)]
    assert rebuild(fund.store).rows == {"state:score": 1}
    assert queues(fund) == before
    assert_goes_on_soundly(fund)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (("HDEL", "state:cg-rating", "SS"), ("SS", "is missing")),
        (("HSET", "state:score", "ZZ", "{}"), ("ZZ", "should not be there")),
        (("HSET", "state:invented", "a", "1"), ("a", "should not be there")),
        (("HSET", "state:standing", "SS", b"\xff{"), ("SS", "differs")),
        (("HSET", "latest:score", "SS", "{}"), ("SS", "differs")),
        (("HDEL", "latest:alert", "GG"), ("GG", "is missing")),
        (("DEL", "state:equity"), ("SS", "is missing")),
    ],
)
def test_any_damage_to_a_table(fund, command, expected):
    verb, table, *arguments = command
    before = queues(fund)
    fund.client.execute_command(verb, KEY + table, *arguments)
    assert found(fund) == {(table, *expected)}
    rebuild(fund.store)
    assert queues(fund) == before
    assert_goes_on_soundly(fund)
    fund.assert_queues_are_sound()


def test_every_table_is_restored_from_the_log(fund, monkeypatch):
    monkeypatch.setattr("worker.audit.rebuild._CHUNK", 2)
    tables = [*fund.client.keys(KEY + "state:*"), *fund.client.keys(KEY + "latest:*")]
    before = {table: fund.client.hgetall(table) for table in tables}
    fund.client.delete(*tables)
    assert rebuild(fund.store).signals == {}
    assert {table: fund.client.hgetall(table) for table in tables} == before
    assert_goes_on_soundly(fund)


def test_signals_from_a_damaged_fact_are_corrected_and_warm_caches_forget_it(fund):
    alter(fund, "state:governance-analysis", "BB", b"[4.0,", b"[10.0,")
    fund.drainer = fund.new_process()
    wrong = send(
        fund, event("policy.changed", time="2026-04-01", governance={"points_per_star": 1})
    )
    assert wrong["score", "BB"]["g"] == 5.3
    assert ("signals:score", "BB", "version 2 should not be there") in found(fund)

    assert rebuild(fund.store).signals == {"score": 1, "valuation": 1, "sector": 1}
    last = history(fund.store, "BB", ["score"])[-1]
    assert (last.signal["data"]["g"], last.signal["data"]["version"]) == (3.5, 3)
    assert last.causes[0].source == "esg-signals/rebuild"
    assert_goes_on_soundly(fund)
    fund.assert_queues_are_sound()


def faulty_rescale(pillar, score, deduction, lowest, floor):
    """The paper's formula as printed."""
    return max(floor, (score - deduction - lowest) / (10 - lowest) / 6 + floor)


@pytest.mark.parametrize("seed", range(4))
def test_a_corrected_formula_takes_effect(real_client, seed):
    mix, universe = Mix(Random(seed)), DrainedUniverse(real_client)
    universe.log, batches = [], mix.delivered(mix.events(150))
    with patch.object(scores, "rescale", lambda *inputs: min(10, inputs[1] + 0.5)):
        for batch in batches[:-3]:
            send(universe, batch)
        assert found(universe) == set()
    before = queues(universe)
    assert found(universe)

    done = rebuild(universe.store)
    assert done.signals["score"] > 0
    assert done.signals.keys().isdisjoint({"alert", "vendor"})
    assert all(queues(universe)[s][: len(signals)] == signals for s, signals in before.items())
    assert found(universe) == set()
    assert_matches(universe, universe.log)
    send(universe, batches[-3:])
    assert found(universe) == set()
    assert_matches(universe, universe.log)
    universe.assert_queues_are_sound()


def test_the_past_keeps_the_figures_of_the_faulty_release(real_client):
    universe = DrainedUniverse(real_client)
    with patch.object(scores, "rescale", faulty_rescale):
        universe.send(paper.three_companies())
    then = past.parse_moment(history(universe.store, "SS")[0].known)
    rebuild(universe.store)
    assert json.loads(past.as_of(universe.store, "SS", then)[0])["data"]["e"] == 4.1
    [old] = explain(universe.store, "SS", ["score"], as_of=then)
    assert (old.published["data"]["e"], old.content["e"], old.agrees) == (4.1, 6.9, False)


def test_a_formula_that_changes_after_a_rebuild_is_noticed(fund):
    fund.client.hdel(KEY + "state:score", "SS")
    rebuild(fund.store)
    with patch("worker.methodologies.gpf.rules.valuation.repriced_target", lambda price, *_: price):
        assert found(fund) == {("signals:valuation", "SS", "the latest signal is out of date")}
        assert rebuild(fund.store).signals == {"valuation": 1}
        assert found(fund) == set()


def test_a_lost_signal_is_sent_again_as_it_was_but_never_an_alert(fund):
    last = fund.signals("score")[-1]
    for stream in ("score", "alert"):
        [(entry_id, _)] = fund.client.xrevrange(f"{KEY}signals:{stream}", count=1)
        fund.client.xdel(f"{KEY}signals:{stream}", entry_id)
    assert found(fund) == {
        ("signals:score", "SS", "version 2 is missing"),
        ("signals:alert", "GG", "version 1 is missing"),
    }
    assert rebuild(fund.store).resent == {"score": 1}
    assert (fund.signals("score")[-1], fund.signals("alert")) == (last, [])
    assert verify(fund.store).lost_signals == 2
    assert_goes_on_soundly(fund)
    assert [alert["data"]["version"] for alert in fund.signals("alert")] == [2]


def test_signals_that_no_event_caused_are_named_and_withdrawn(fund):
    first = fund.signals("score")[0]
    stale = next(signal for signal in fund.signals("score") if signal["subject"] == "SS")
    for body in (json.dumps(first | {"subject": "ZZ"}), json.dumps(stale)):
        fund.client.xadd(KEY + "signals:score", {"event": body})
    assert found(fund) == {
        ("signals:score", "ZZ", "version 1 should not be there"),
        ("signals:score", "SS", "version 1 should not be there"),
    }
    rebuild(fund.store)
    assert found(fund) == set()
    believed = fund.latest("score")
    assert (believed["ZZ"]["status"], believed["ZZ"]["esg"]) == ("removed", None)
    assert believed["SS"]["g"] == 8.2


def test_signals_before_a_rebuild_are_still_guarded(fund):
    fund.client.hdel(KEY + "state:score", "SS")
    rebuild(fund.store)
    [(oldest, _)] = fund.client.xrange(KEY + "signals:sector", count=1)
    fund.client.xdel(KEY + "signals:sector", oldest)
    assert found(fund) == {
        ("signals:sector", None, "the 3 signals up to the last rebuild have been altered")
    }


@pytest.mark.parametrize("commits", range(1, 6))
def test_a_rebuild_that_is_stopped_half_way_can_run_again(real_client, monkeypatch, commits):
    monkeypatch.setattr("worker.audit.rebuild._CHUNK", 2)
    universe = DrainedUniverse(real_client)
    universe.log = []
    with patch.object(scores, "rescale", faulty_rescale):
        send(universe, paper.three_companies())
    real_client.hdel(KEY + "latest:score", "GG")
    allowed, send_commit = iter(range(commits - 1)), Commit.send

    def stopping(commit):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return send_commit(commit)

    with patch.object(Commit, "send", stopping), pytest.raises(KeyboardInterrupt):
        rebuild(universe.store)
    assert found(universe)
    rebuild(universe.store)
    assert_goes_on_soundly(universe)
    universe.assert_queues_are_sound()


@pytest.mark.parametrize(("stream", "index"), [("events", 0), ("events", -1), ("commits", 1)])
def test_nothing_is_rebuilt_from_an_incomplete_log(fund, stream, index):
    fund.client.xdel(KEY + stream, fund.client.xrange(KEY + stream)[index][0])
    position = fund.store.position()
    for command in (verify, rebuild):
        with pytest.raises(BrokenLog, match=KEY + stream):
            command(fund.store)
    assert fund.store.position() == position


def test_nothing_is_rebuilt_without_the_position(fund):
    fund.client.delete(KEY + "meta")
    with pytest.raises(BrokenLog, match="meta does not match"):
        rebuild(fund.store)


def test_a_key_of_the_wrong_type_is_named_and_left_alone(fund):
    fund.client.set(KEY + "state:score", "mine")
    assert found(fund) == {("state:score", None, "is a string, not a hash")}
    with pytest.raises(EsgError, match="state:score is a string"):
        rebuild(fund.store)
    assert fund.client.get(KEY + "state:score") == b"mine"


def raises(*_):
    raise ArithmeticError("a fault of this release")


def test_an_event_that_failed_stays_skipped_once_the_fault_is_fixed(fund):
    with patch.dict(GRAPH.handlers, {CgRating: raises}):
        fund.send(event("cg.rating", "BB", stars=5), company("N", 5, 5, 5))
    assert len(fund.dead()) == 1
    assert found(fund) == set()


def test_a_release_that_refuses_an_applied_event_does_not_rebuild(fund):
    with patch.dict(GRAPH.handlers, {CgRating: raises}):
        assert "batch" in {difference.kind for difference in verify(fund.store).differences}
        with pytest.raises(EsgError, match=r"would lose their facts.*a fault of this release"):
            rebuild(fund.store)
    assert found(fund) == set()


def test_verify_holds_though_a_worker_commits_between_any_two_reads(fund):
    scores_to_come = iter(range(1000))

    def news():
        fund.send(event("vendor.score", "BB", vendor="msci", e=next(scores_to_come) % 100 / 10))

    class Busy(Store):
        def fetch_all(self, table):
            news()
            return super().fetch_all(table)

        def scan(self, *arguments, **options):
            news()
            return super().scan(*arguments, **options)

    busy = Busy(fund.client, "default")
    assert verify(busy).differences == []
    alter(fund, "state:equity", "SS", b"46.0", b"64.0")
    assert [difference.name for difference in verify(busy).differences] == ["SS"]


def test_the_archive_serves_all_of_it(fund, tmp_path):
    store = Store(fund.client, "default", tmp_path)
    before = history(store, "SS")
    assert retain(store, days=0)["events"] > 0
    assert verify(store).differences == []
    assert history(store, "SS") == before
    fund.client.hdel(KEY + "state:score", "SS")
    assert rebuild(store).rows == {"state:score": 1}
    assert verify(store).differences == []
