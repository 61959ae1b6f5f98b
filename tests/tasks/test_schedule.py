"""Workers tick the clock and archive by themselves, with no beat."""

import json
from datetime import UTC, datetime

import pytest
from celery import Celery

from tests.support.events import case, company
from tests.support.processes import Cli, worker
from tests.support.universe import DrainedUniverse, Universe, eventually

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def ticks(universe):
    log = universe.store.scan(universe.store.streams.events)
    events = (json.loads(fields[b"event"]) for _, fields in log)
    return [event["id"] for event in events if event["type"] == "esg.clock.ticked"]


def score_s(universe):
    return json.loads(universe.client.hget(universe.store.streams.latest("score"), "A"))["data"][
        "s"
    ]


def today():
    return f"tick-{datetime.now(UTC).date()}"


def test_two_workers_send_one_tick_and_archive_and_beat_adds_nothing(server, tmp_path):
    archive, began = tmp_path / "archive", today()
    settings = {"schedule": True, "archive_dir": archive, "retain_days": 0, "concurrency": 1}
    old = DrainedUniverse(server.client, "old", archive_dir=archive)
    new = Universe(server.client, "new", archive)
    past = case("A", time="2015-01-01", severity="severe", status="concluded")
    old.send(company("A", 9, 9, 9, time="2014-01-01"), company("B", 2, 2, 2), past)
    docked = score_s(old)
    with (
        worker(server.url, tmp_path / "a.log", "old,new", **settings) as a,
        worker(server.url, tmp_path / "b.log", "old,new", **settings) as b,
    ):
        eventually(lambda: a.lines("watching") and b.lines("watching"))
        eventually(lambda: score_s(old) > docked, 20)
        eventually(lambda: list(archive.glob("old/events_*")))
        assert not server.client.exists("esg:new:events")
        new.add(company("A", 5, 5, 5))
        eventually(lambda: ticks(new), 10)
        new.settle()
        with Celery(broker=server.url, set_as_current=False) as beat:
            for task in ("esg.tick", "esg.retain"):
                beat.send_task(task, ["old"], queue="esg.drain.old")
        eventually(lambda: not server.client.exists("esg.drain.old", "esg.unacked"))
    # A second tick is right only if midnight has passed meanwhile.
    assert ticks(old) in ([began], sorted({began, today()}))
    assert ticks(new) in ([today()], sorted({began, today()}))
    Cli(tmp_path, redis_url=server.url, universes="old", archive_dir=archive)("verify")


@pytest.mark.parametrize("flags", [[], ["--no-beat"]])
def test_a_backup_is_restored_under_a_running_worker(real_client, shared_server, flags, tmp_path):
    DrainedUniverse(real_client).send(company("A", 5, 5, 5))
    esg, universe = Cli(tmp_path, redis_url=shared_server.url, schedule=True), Universe(real_client)
    esg("backup", "fund.zip")
    real_client.flushall()
    with esg.start("up", "--concurrency", 1, *flags) as up:
        up.ready()
        esg("restore", "fund.zip")
        # A worker looks at its schedule before it wakes a universe.
        universe.add(company("B", 5, 5, 5))
        eventually(lambda: universe.latest("score").keys() == {"A", "B"})
        assert bool(ticks(universe)) == (not flags)
