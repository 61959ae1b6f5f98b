"""Guarantee 3 at the level of one commit. The suite runs on fakeredis and on a real server."""

import fakeredis
import pytest
from redis import ResponseError
from structlog.testing import capture_logs

from tests.reference.gpf import assert_matches
from tests.support.events import company, event
from tests.support.universe import DrainedUniverse, snapshot
from worker.engine.batch import Batch, Engine
from worker.engine.state import State
from worker.methodologies.graph import GRAPH
from worker.store import dead_letters, health
from worker.store.arrivals import LogReading
from worker.store.commit import Commit, Overtaken
from worker.store.lease import Lease, LeaseLost, WriterLease, claim_wake
from worker.store.store import Store
from worker.store.versions import FORMAT, RULES, NewerFormat

pytestmark = pytest.mark.integration


@pytest.fixture(params=["fakeredis", "real server"])
def universe(request):
    fake = request.param == "fakeredis"
    return DrainedUniverse(
        fakeredis.FakeRedis(protocol=2) if fake else request.getfixturevalue("real_client")
    )


def prepare(store):
    position, state = store.position(), State(store)
    batch = store.read(position.cursor, 1000)
    return Commit.of_batch(
        store,
        position,
        LogReading(batch),
        Engine(GRAPH, "default", state).process(Batch.of(batch)),
        state,
    )


def test_a_commit_sent_twice_takes_effect_once(universe):
    universe.add(company("A", 5, 5, 5), b"bad")
    commit = prepare(universe.store)
    position = commit.send()
    once = snapshot(universe.client)
    assert commit.send() == position
    assert snapshot(universe.client) == once


def test_of_two_commits_from_one_cursor_the_second_writes_nothing(universe):
    universe.add(company("A", 5, 5, 5))
    first, second = prepare(universe.store), prepare(universe.store)
    first.send()
    once = snapshot(universe.client)
    with pytest.raises(Overtaken):
        second.send()
    assert snapshot(universe.client) == once


def test_a_batch_whose_entries_the_server_has_lost_is_not_committed(universe):
    last = universe.add(company("A", 5, 5, 5))
    commit = prepare(universe.store)
    universe.client.xdel("esg:default:events", last)
    with pytest.raises(Overtaken):
        commit.send()


def test_a_key_of_the_wrong_type_stops_the_commit_before_its_first_write(universe):
    events = company("A", 5, 5, 5)
    universe.client.set("esg:default:signals:sector", "in the way")
    universe.add(events)
    before = snapshot(universe.client)
    with capture_logs() as lines:
        universe.drainer.drain("test")
    assert "esg:default:signals:sector is a string, not a stream" in lines[0]["error"]
    assert snapshot(universe.client) == before

    universe.client.delete("esg:default:signals:sector")
    universe.settle()
    assert_matches(universe, events)


def test_a_damaged_row_stops_the_universe_and_blames_no_event(universe):
    universe.send(company("A", 5, 5, 5))
    universe.client.hset("esg:default:state:standing", "A", "{")
    universe.add(event("cg.rating", "A", stars=1))
    with capture_logs() as lines:
        universe.new_process().drain("test")
    assert "row 'A' of state:standing is damaged" in lines[0]["error"]
    assert universe.dead() == []


@pytest.mark.parametrize(("field", "own"), [("format", FORMAT), ("rules", RULES)])
def test_what_a_later_release_wrote_is_refused_and_left_as_it_is(universe, field, own):
    universe.send(company("A", 5, 5, 5))
    assert int(universe.client.hget("esg:default:meta", field)) == own
    position = universe.store.position()
    under_way = Commit(universe.store, position, position.cursor)
    universe.client.hset("esg:default:meta", field, own + 1)
    universe.add(event("cg.rating", "A", stars=1))
    before = snapshot(universe.client)
    universe.drainer.drain("test")
    with pytest.raises(Overtaken):
        under_way.send()
    assert snapshot(universe.client) == before
    with pytest.raises(NewerFormat, match=f"{field} {own + 1}, newer than .*{field} {own}"):
        universe.store.position()


def test_a_cache_does_not_outlive_the_data_it_came_from(universe):
    universe.send(company("A", 1, 1, 1), company("B", 5, 5, 5))
    universe.client.flushall()
    first, second = company("C", 5, 5, 5), company("B", 7, 7, 7)
    DrainedUniverse(universe.client).send(first)  # the commit count is back where it was
    universe.send(second)
    assert_matches(universe, first + second)


def test_a_lease_has_one_holder_and_only_that_one_can_end_it(universe):
    mine, theirs = WriterLease(universe.store, "mine"), WriterLease(universe.store, "theirs")
    assert (mine.try_acquire(), theirs.try_acquire()) == (True, False)
    theirs.release(crashed=True)
    assert not theirs.try_acquire()
    mine.release()
    assert theirs.try_acquire()
    theirs.release()


def test_a_holder_whose_lease_ran_out_is_told_and_does_not_free_its_successor(universe):
    stalled, successor, third = (Lease(universe.store, "files:turn") for _ in range(3))
    assert (stalled.try_acquire(), successor.try_acquire()) == (True, False)
    stalled.check()
    successor.acquire(waiting=lambda: universe.client.delete("esg:default:files:turn"))
    with pytest.raises(LeaseLost):
        stalled.check()
    stalled.release()
    assert not third.try_acquire()
    successor.release()
    assert third.try_acquire()
    third.release()


def test_only_one_watcher_is_told_to_wake(universe):
    assert claim_wake(universe.store) == ("idle", "0-0")
    universe.add(company("A", 5, 5, 5))
    assert [claim_wake(universe.store)[0] for _ in range(2)] == ["wake", "busy"]


def test_a_retried_undated_event_does_not_mask_what_came_after_it(universe):
    store = universe.store
    universe.send(company("A", 5, 5, 6))
    letter = {
        "event": '{"specversion":"1.0","id":"r","source":"t","type":"esg.governance.analysis",'
        '"subject":"A","data":{"score":0}}',
        "reason": "once",
        "entry": "1767225600000-0",
    }
    letter_id = universe.client.xadd("esg:default:dead", letter).decode()
    universe.send(event("governance.analysis", "A", time="2026-02-01", score=9))
    assert dead_letters.retry(store, letter_id)
    assert dead_letters.retry(store, letter_id) is None
    universe.settle()
    assert (universe.latest("score")["A"]["g"], universe.dead()) == (7.0, [])


def test_a_commit_may_be_far_larger_than_luas_stack(real_client):
    universe = DrainedUniverse(real_client)
    universe.send([company(f"C{n}", 5, 5, 5) for n in range(9000)])
    signals = universe.send(event("vendor.score", "C0", vendor="msci", e=0))
    assert sum(stream == "score" for stream, _ in signals) == 8999  # C0 was at 4.0 already


def record_reads(monkeypatch):
    """A list that gains the keys of each round trip."""
    trips, fetch = [], Store.fetch_many

    def recording(store, wanted):
        trips.append([key for keys in wanted.values() for key in keys])
        return fetch(store, wanted)

    monkeypatch.setattr(Store, "fetch_many", recording)
    monkeypatch.delattr(Store, "fetch_all")
    return trips


def test_a_company_that_is_not_cached_costs_one_round_trip(real_client, monkeypatch):
    universe = DrainedUniverse(real_client)
    universe.send([company(f"C{n}", 5, 5, 5) for n in range(5)])
    universe.drainer = universe.new_process()
    universe.send(event("cg.rating", "C1", stars=5))
    trips = record_reads(monkeypatch)
    # (0.6 × 5 + 0.1 × 10) / 0.7
    assert universe.send(event("cg.rating", "C2", stars=5))["score", "C2"]["g"] == 5.7
    assert len(trips) == 1


def test_a_batch_reads_only_its_own_rows_in_a_cold_or_lagging_process(real_client, monkeypatch):
    universe = DrainedUniverse(real_client)
    universe.send([company(f"C{n}", 1 + n % 9, 1 + n % 7, 5) for n in range(500)])
    lagging, trips = universe.drainer, record_reads(monkeypatch)

    universe.drainer = universe.new_process()
    assert universe.send(event("vendor.score", "C9", vendor="msci", e=6))["score", "C9"]["e"] == 7.3
    cold = sum(map(len, trips))
    trips.clear()
    universe.drainer = lagging
    assert universe.send(event("cg.rating", "C9", stars=5))["score", "C9"]["e"] == 7.3
    assert sum(map(len, trips)) < cold < 50


def test_status_counts_events_that_a_producer_trimmed_away(real_client):
    universe = DrainedUniverse(real_client)
    universe.add(company("A", 5, 5, 5), company("B", 5, 5, 5))
    assert health.backlog(universe.store)["backlog"] == 4
    real_client.xtrim("esg:default:events", 1, approximate=False)
    universe.settle()
    report = health.backlog(universe.store)
    assert (report["backlog"], report["applied"], report["lost"]) == (0, 1, 3)


def test_a_user_who_may_not_write_one_queue_commits_nothing(server):
    keys = (
        "meta",
        "events",
        "custody",
        "commits",
        "changes",
        "state:*",
        "latest:*",
        "signals:score",
    )
    rules = [f"~esg:default:{key}" for key in keys] + ["%R~*"]
    server.client.execute_command("ACL", "SETUSER", "default", "resetkeys", *rules)
    DrainedUniverse(server.client).add(company("A", 5, 5, 5))
    with pytest.raises(ResponseError):
        prepare(Store(server.client, "default")).send()
    assert server.client.keys() == [b"esg:default:events"]
