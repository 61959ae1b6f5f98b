"""Real Celery workers: waking, sharing, and what they log."""

import signal
import subprocess
import sys

import pytest

from tests.support import paper
from tests.support.bad_events import BAD
from tests.support.events import case, company, event
from tests.support.processes import ROOT, Server, environment, worker
from tests.support.universe import Universe, eventually

pytestmark = pytest.mark.integration


def test_every_kind_of_bad_input_in_one_batch_holds_up_nothing(live):
    signals = live.send([bad for bad, _ in BAD.values()], company("A", 5, 5, 5))
    assert ("score", "A") in signals
    for (_, words), reason in zip(BAD.values(), live.reasons(), strict=True):
        assert words in reason


def test_one_process_serves_a_quiet_universe_beside_a_flooded_one(server, tmp_path):
    flooded, quiet = Universe(server.client, "flooded"), Universe(server.client, "quiet")
    last = flooded.add([company(f"C{n}", 5, 5, 5) for n in range(30_000)])
    with worker(server.url, tmp_path / "w.log", "flooded,quiet", concurrency=1):
        eventually(lambda: flooded.store.position().commits)
        assert ("score", "A") in quiet.send(company("A", 5, 5, 5))
        assert flooded.store.position().cursor != last
    assert "A" not in flooded.latest("score")


def test_a_worker_leaves_alone_a_universe_that_it_does_not_serve(server, tmp_path):
    with (
        worker(server.url, tmp_path / "a.log", "a") as a,
        worker(server.url, tmp_path / "b.log", "b") as b,
    ):
        for service, name in ((a, "a"), (b, "b")):
            Universe(server.client, name).send(company("X", 5, 5, 5))
            assert {
                line["universe"] for line in eventually(lambda s=service: s.lines("batch"))
            } == {name}


def test_logs_are_json_with_their_context_and_without_the_password(tmp_path):
    news = case("GG", structural=True, pillar="g")
    excluded = event("screening.changed", "BB", rule="gambling", active=True)
    bad = event("cg.rating", "GG", stars=9)
    with (
        Server(tmp_path, password="hunter2") as server,
        worker(server.url, tmp_path / "w.log", log_level="debug") as service,
    ):
        universe = Universe(server.client)
        universe.send(paper.three_companies())
        universe.send(news, bad)
        universe.send(excluded)
        server.kill()
        eventually(lambda: service.lines("watch_failed"))
        server.start()
        universe.send(event("cg.rating", "GG", stars=1))
        service.process.send_signal(signal.SIGTERM)
        assert service.process.wait(60) == 0

    for name, cause in (
        ("alert", news),
        ("discount_rule_changed", news),
        ("dead_letter", bad),
        ("exclusion", excluded),
    ):
        line = service.lines(name)[0]
        assert (line["universe"], line["event_id"]) == ("default", cause["id"])
        assert line["task_id"]
    batch = service.lines("batch")[1]
    assert (batch["events"], batch["recomputed"]["company"], batch["dead"]) == (2, 1, 1)
    assert {"signals", "duration_ms"} <= batch.keys()
    assert len(service.lines("event")) == len(paper.three_companies()) + 3
    assert any(line.get("logger", "").startswith("celery") for line in service.lines())
    assert "hunter2" not in service.log.read_text()


def test_a_server_that_could_lose_data_is_reported_at_start(tmp_path):
    flags = ("--appendonly", "no", "--maxmemory-policy", "allkeys-lru")
    with Server(tmp_path, *flags) as server, worker(server.url, tmp_path / "w.log") as service:
        eventually(lambda: service.lines("watching"))
        risks = " ".join(line["detail"] for line in service.lines("server_risk"))
    assert "noeviction" in risks
    assert "appendonly" in risks


def test_what_beat_schedules_reaches_the_event_stream(running, live):
    send_now = (
        "from tasks import app; app.loader.import_default_modules()\n"
        "scheduler = app.Beat().Service(app, scheduler_cls=app.conf.beat_scheduler)"
        ".get_scheduler()\n"
        "for entry in scheduler.schedule.values(): scheduler.apply_async(entry)"
    )
    env = environment(redis_url=running[0].url, universes=live.name)
    subprocess.run([sys.executable, "-c", send_now], env=env, cwd=ROOT, check=True)
    [(_, fields)] = eventually(lambda: live.client.xrange(f"esg:{live.name}:events"))
    assert b"esg.clock.ticked" in fields[b"event"]
    live.settle()
    assert live.dead() == []
