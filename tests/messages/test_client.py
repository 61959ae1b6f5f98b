"""The client, on a real server: a consumer group's bookkeeping is what is under test."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from decimal import Decimal
from unittest.mock import patch

import pytest
from redis import Redis

from messages import EsgError, InvalidEvent, parse_event
from messages.client import Client, Overloaded
from tests.support.events import case, company, encode, event
from tests.support.universe import DrainedUniverse, eventually
from worker.store import event_log
from worker.store.pressure import note_pressure

pytestmark = pytest.mark.integration

SCORES = "esg:default:signals:score"
EVENTS = "esg:default:events"


class Crash(Exception):
    pass


@pytest.fixture
def scored(real_client):
    """A, B and C, each at version 1."""
    universe = DrainedUniverse(real_client)
    universe.send([company(name, 5, 5, 5) for name in "ABC"])
    return universe


@pytest.fixture
def client(shared_server, real_client):
    with Client(shared_server.url) as connected:
        yield connected


def rate(universe, subject, *scores):
    for score in scores:
        universe.send(event("governance.analysis", subject, score=score))


def take(client, stream="score", before=lambda seen: None, **options):
    """What the group has not yet had, as "A1", "B2" and so on."""
    seen = []

    def handle(signal):
        before(seen)
        seen.append(f"{signal.subject}{signal.data.version}")

    client.consume(stream, handle, group="g", follow=False, **options)
    return seen


def crash_at(count):
    def before(seen):
        if len(seen) == count:
            raise Crash

    return before


def test_importing_the_contract_does_not_import_redis():
    code = "import messages, sys; sys.exit('redis' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_publishing_keeps_order_extensions_and_python_values(client, real_client):
    first = event("governance.analysis", "ปตท", score=Decimal("7.5")) | {"traceparent": "00-a"}
    first["time"] = datetime(2024, 1, 2, tzinfo=UTC)
    second = event("company.updated", "A", name=None)
    ids = client.publish(first, parse_event(encode(second)))
    entries = real_client.xrange(EVENTS)
    assert ids == [entry_id.decode() for entry_id, _ in entries]
    assert [json.loads(fields[b"event"]) for _, fields in entries] == [
        first | {"time": "2024-01-02T00:00:00+00:00", "data": {"score": 7.5}},
        second,
    ]


def test_an_invalid_event_is_named_and_none_is_sent(client, real_client):
    with pytest.raises(InvalidEvent, match=r"event 2 of 2: data\.stars"):
        client.publish(event("cg.rating", "A", stars=4), event("cg.rating", "A", stars=6))
    assert not real_client.exists(EVENTS)


def test_a_long_backlog_is_refused_until_it_is_worked_off(real_client):
    universe, client = DrainedUniverse(real_client), Client(real_client, max_backlog=1000)
    events = [event("cg.rating", "A", stars=4) for _ in range(1001)]
    with pytest.raises(Overloaded, match=r"backlog of 1,000 .* first 1,000 events were stored"):
        client.publish(*events)
    with patch("time.sleep", lambda _: universe.settle()):
        client.publish(events[-1], patience=60)
    assert real_client.xlen(EVENTS) == 1001


def test_the_backlog_is_still_counted_after_old_events_are_trimmed(scored, real_client):
    real_client.xtrim(EVENTS, maxlen=1, approximate=False)
    scored.add([event("cg.rating", "A", stars=4) for _ in range(3)])
    note_pressure(scored.store)
    client = Client(real_client, max_backlog=4)
    client.publish(event("cg.rating", "A", stars=4))
    with pytest.raises(Overloaded, match="backlog of 4 events"):
        client.publish(event("cg.rating", "A", stars=4))


def test_producers_stop_while_the_workers_still_have_memory(server):
    universe = DrainedUniverse(server.client)
    server.client.setrange("ballast", 30_000_000, "x")
    server.client.config_set("maxmemory", int(server.client.info()["used_memory"] / 0.7))
    padded = (encode(event("cg.rating", "A", stars=4) | {"note": "x" * 900}) for _ in range(50_000))
    with patch.object(event_log, "_TIMEOUT_SECONDS", 0), pytest.raises(Overloaded, match="80%"):
        event_log.append(universe.store, padded)
    universe.settle()
    assert server.client.xlen(EVENTS) >= 1000


def test_a_full_server_is_the_same_retryable_error(server):
    server.client.execute_command("ACL", "SETUSER", "p", "on", ">pw", "~*", "+@all", "-info")
    server.client.config_set("maxmemory", 1)
    with pytest.raises(Overloaded, match=r"out of memory\. Nothing was stored"):
        Client(server.url.replace("//", "//p:pw@")).publish(event("cg.rating", "A", stars=4))


@pytest.mark.parametrize(
    ("start", "expected"),
    [("current", ["A3", "B1", "C1"]), ("beginning", ["A1", "B1", "C1", "A2", "A3"]), ("new", [])],
)
def test_a_new_group_starts_where_asked_and_then_follows(scored, client, start, expected):
    rate(scored, "A", 1, 9)
    assert take(client, start=start) == expected
    rate(scored, "B", 1, 9)
    assert scored.client.xinfo_groups(SCORES)[0]["lag"] == 2
    assert take(client) == ["B2", "B3"]
    assert take(client) == []


@pytest.mark.parametrize(
    "options", [{}, {"protocol": 3}, {"protocol": 2, "decode_responses": True}]
)
def test_the_callers_own_connection_works_whatever_its_protocol(scored, shared_server, options):
    client = Client(Redis.from_url(shared_server.url, **options))
    assert take(client) == ["A1", "B1", "C1"]
    client.publish(event("governance.analysis", "A", score=1))
    scored.settle()
    assert take(client) == ["A2"]


def test_old_alerts_are_not_current_results(scored, client):
    scored.send(case("A"))
    assert take(client, "alert") == []
    scored.send(case("B"))
    assert take(client, "alert") == ["B1"]


def test_a_group_that_starts_on_an_empty_universe_gets_every_signal(real_client, client):
    assert take(client) == []
    universe = DrainedUniverse(real_client)
    universe.send(company("A", 5, 5, 5))
    rate(universe, "A", 1)
    assert take(client) == ["A1", "A2"]


def test_changes_during_the_snapshot_follow_it(scored, client):
    def change(seen):
        if len(seen) == 1:
            rate(scored, "A", 1)
            rate(scored, "C", 1, 9)

    assert take(client, before=change) == ["A1", "B1", "C1", "A2", "C2", "C3"]


@pytest.mark.parametrize("killed", [False, True])
def test_a_snapshot_cut_short_is_taken_again_and_nothing_older_follows(scored, client, killed):
    with pytest.MonkeyPatch.context() as patcher:
        if killed:
            patcher.setattr("messages.group.Member.release", lambda _: None)
        with pytest.raises(Crash):
            take(client, before=crash_at(1))
    rate(scored, "C", 1, 9)
    assert take(client, reclaim_after=0.05 if killed else 3600) == ["A1", "B1", "C3"]
    rate(scored, "C", 2)
    assert take(client) == ["C4"]


def test_a_signal_is_acknowledged_only_after_its_handler_returns(scored, client):
    with pytest.raises(Crash):
        take(client, before=crash_at(1), start="beginning")
    assert take(client, reclaim_after=3600) == ["B1", "C1"]
    assert scored.client.xpending(SCORES, "g")["pending"] == 0


def test_what_a_dead_consumer_held_comes_before_anything_newer(scored, client):
    take(client)
    rate(scored, "A", 1, 9, 2)
    scored.client.xreadgroup("g", "dead", {SCORES: ">"}, count=1)
    scored.client.xreadgroup("g", "also dead", {SCORES: ">"}, count=1)
    assert take(client, reclaim_after=0.2) == ["A2", "A3", "A4"]


@pytest.mark.parametrize("start", ["current", "beginning"])
def test_a_consumer_that_wakes_after_being_replaced_does_not_go_on(scored, client, start):
    successor = []

    def freeze(seen):
        if not seen:
            successor.extend(take(client, reclaim_after=0.05, start=start))

    assert take(client, before=freeze, start=start) == ["A1"]
    assert successor == ["A1", "B1", "C1"]


def test_several_consumers_share_one_ordered_sequence(real_client, client):
    universe, stop, seen = DrainedUniverse(real_client), threading.Event(), []
    universe.send([company(f"C{number:03}", 5, 5, 5) for number in range(120)])
    options = {"group": "g", "stop": stop}
    with ThreadPoolExecutor() as pool:
        copies = [pool.submit(client.consume, "score", seen.append, **options) for _ in range(3)]
        try:
            eventually(lambda: seen)
            for score in (1, 9, 2):
                universe.send(event("policy.changed", rescale={"floor": score}))
            eventually(lambda: len(seen) >= 480)
        finally:
            stop.set()
    assert [copy.result() for copy in copies] == [None] * 3
    assert [signal.id for signal in seen] == [signal["id"] for signal in universe.signals("score")]


def test_a_group_that_vanishes_starts_again_from_the_current_results(scored, client):
    stop, seen = threading.Event(), []
    with ThreadPoolExecutor() as pool:
        pool.submit(client.consume, "score", seen.append, group="g", stop=stop)
        try:
            eventually(lambda: len(seen) == 3 and not scored.client.xpending(SCORES, "g")["min"])
            scored.client.xgroup_destroy(SCORES, "g")
            eventually(lambda: len(seen) == 6)
        finally:
            stop.set()
    assert seen[3:] == seen[:3]


def test_an_unknown_stream_is_refused(client):
    with pytest.raises(EsgError, match="the nearest is 'score'"):
        take(client, "scores")
