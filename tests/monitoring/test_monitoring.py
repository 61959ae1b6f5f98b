"""`esg health` and `esg metrics`. Ages come from entries whose ids lie in the past."""

import json
import time
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.events import company, encode, event
from tests.support.processes import Cli, Server, free_port
from tests.support.universe import DrainedUniverse, eventually
from worker.store.batch_times import BatchTimes

pytestmark = pytest.mark.integration

SCORES = "esg:default:signals:score"


def samples(text):
    """Keyed by the name followed by the labels' values, in order of label."""
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def add_old(client, key, seconds):
    body = encode(event("cg.rating", "A", stars=4))
    client.xadd(key, {"event": body}, id=f"{int((time.time() - seconds) * 1000)}-0")


def get(port, path):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("GET", path)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


@pytest.fixture
def command(shared_server, real_client, tmp_path):
    return Cli(tmp_path, redis_url=shared_server.url, universes="default,other")


def test_health_is_the_age_of_the_oldest_waiting_event_in_any_universe(command, real_client):
    add_old(real_client, "esg:other:events", 3600)
    well, late = command.json("health", status=1)
    assert (well["healthy"], late["healthy"], late["backlog"]) == (True, False, 1)
    assert "no worker is on it" in late["problem"]
    command("health", "--max-age", 7200)
    DrainedUniverse(real_client, "other").settle()
    assert command("health").stdout == "default: healthy\nother: healthy\n"


def test_a_universe_that_cannot_be_read_is_unhealthy_and_spares_the_rest(command, real_client):
    real_client.set("esg:other:events", "not a stream")
    assert "WRONGTYPE" in command("health", status=1).stdout
    found = samples(command("metrics").stdout)
    assert (found["esg_up", "default"], found["esg_up", "other"]) == (1, 0)
    assert ("esg_backlog_events", "other") not in found


def test_metrics_count_what_happened(command, real_client):
    add_old(real_client, SCORES, 7200)
    universe, first = DrainedUniverse(real_client), company("A", 5, 5, 5)
    universe.add(first, company("B", 6, 6, 6), first[0], b"{", b"[")
    universe.settle()
    universe.add(event("clock.ticked", time="2024-01-01"))
    universe.settle()
    add_old(real_client, "esg:other:events", 3600)
    real_client.xgroup_create(SCORES, 'the "desk"\n', 0)
    real_client.xreadgroup('the "desk"\n', "c", {SCORES: ">"}, count=1)
    found, group = samples(command("metrics").stdout), ('the "desk"\n', "score", "default")
    expected = {
        ("esg_events_total", "applied", "default"): 5,
        ("esg_events_total", "duplicate", "default"): 1,
        ("esg_events_total", "dead", "default"): 2,
        ("esg_dead_letters", "default"): 2,
        ("esg_signals_total", "score", "default"): 2,
        ("esg_batch_seconds_count", "default"): 2,
        ("esg_clock_timestamp_seconds", "default"): 1_704_067_200,
        ("esg_backlog_events", "default"): 0,
        ("esg_backlog_events", "other"): 1,
        ("esg_consumer_lag_signals", *group): 2,
        ("esg_consumer_pending_signals", *group): 1,
        ("esg_server_risks",): 1,  # this server does not sync
    }
    assert {key: found[key] for key in expected} == expected
    assert 3600 <= found["esg_backlog_age_seconds", "other"] < 7200
    assert found["esg_consumer_lag_seconds", *group] >= 7200


def test_a_batchs_time_leaves_out_idling_and_queueing(universe):
    def commit(number, arrived, done):
        record = {"number": number, "cursor": f"{arrived}-0", "entries": 1}
        universe.client.xadd("esg:default:commits", {"commit": json.dumps(record)}, f"{done}-0")

    times = BatchTimes(universe.store)
    commit(1, arrived=1000, done=1020)
    commit(2, arrived=1001, done=1320)
    assert times.take() == [0.02, 0.3]
    commit(3, arrived=9000, done=9005)
    assert times.take() == [0.005]


def test_the_endpoint_outlives_its_server(tmp_path):
    port = free_port()
    with (
        Server(tmp_path / "server", password="hunter2") as server,
        Cli(tmp_path, redis_url=server.url).start("metrics", "--port", port) as endpoint,
    ):
        eventually(lambda: endpoint.lines("listening"))
        assert (get(port, "/healthz")[0], get(port, "/")[0]) == (200, 404)
        server.kill()
        status, body = get(port, "/healthz")
        assert status == 503
        assert samples(get(port, "/metrics")[1]) == {("esg_up", "default"): 0}
        server.start()
        assert samples(get(port, "/metrics")[1])["esg_up", "default"] == 1
        endpoint.process.terminate()
        assert endpoint.process.wait(30) == 0
    assert "hunter2" not in body + endpoint.log.read_text()
