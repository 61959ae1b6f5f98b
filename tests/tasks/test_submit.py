"""`esg.submit`, called by an app that knows only its name."""

import json
from datetime import UTC, datetime

import pytest
from celery import Celery

from tests.support.events import company, encode, event
from tests.support.universe import Universe, eventually

pytestmark = pytest.mark.integration


@pytest.fixture
def submit(running):
    with Celery(broker=running[0].url, set_as_current=False) as app:
        yield lambda *args, **kwargs: app.send_task("esg.submit", args, kwargs, queue="esg")


def test_wrong_calls_are_kept_whole_as_dead_letters(submit, running, live):
    first, good = Universe(running[0].client, "u0"), event("cg.rating", "A", stars=4)
    submit(good, universe="fund a")
    eventually(first.dead)
    submit(good, univers="fund")
    eventually(lambda: len(first.dead()) == 2)
    assert [json.loads(raw)["args"] for raw, _ in first.dead()] == [[good], [good]]
    assert "'fund a' cannot name a universe" in first.reasons()[0]
    assert "unexpected keyword argument 'univers'" in first.reasons()[1]


def test_valid_events_are_scored_and_invalid_ones_dead_lettered(submit, live):
    profile, scores = company("ปตท", 5, 5, 5)
    profile["time"] = datetime(2024, 1, 1, tzinfo=UTC)
    bad = [event("cg.rating", "A", stars=float("nan")), "{", None, [1]]
    submit([profile, *bad, encode(scores).decode()], live.name)
    eventually(lambda: "ปตท" in live.latest("score"))
    assert len(live.dead()) == len(bad)
    assert "data.stars" in live.reasons()[0]


def test_under_back_pressure_a_call_waits_and_is_applied_once(submit, running, live):
    server, worker, _ = running
    server.client.setrange("ballast", 40_000_000, "x")
    server.client.config_set("maxmemory", int(server.client.info()["used_memory"] / 0.88))
    try:
        submit(company("A", 5, 5, 5), live.name)
        eventually(lambda: len(worker.lines("submit_deferred")) >= 5)
        assert not server.client.exists(live.store.streams.events)
        eventually(lambda: server.client.hget(live.store.key("pressure"), "memory_percent"))
    finally:
        server.client.delete("ballast")
    eventually(lambda: live.latest("score"))
    assert server.client.xlen(live.store.streams.events) == 2


def test_a_call_that_meets_a_lasting_error_becomes_a_dead_letter(submit, running):
    first, good = Universe(running[0].client, "u0"), event("cg.rating", "A", stars=4)
    first.client.set("esg:broken:events", "not a stream")
    submit(good, "broken")
    [(raw, reason)] = eventually(lambda: [one for one in first.dead() if b"broken" in one[0]])
    assert json.loads(raw)["args"] == [good, "broken"]
    assert "WRONGTYPE" in reason
    eventually(lambda: not first.client.exists("esg", "esg.unacked"))
