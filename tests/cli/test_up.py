"""`esg up` with the embedded server."""

import signal
import stat
import sys

import pytest
from celery import Celery

from tests.support import paper
from tests.support.events import case, write_lines
from tests.support.processes import Cli, free_port, is_alive
from tests.support.universe import Universe, eventually
from tests.support.web import TOKEN, answering
from worker.store.address import Address

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_data_outlives_a_clean_stop_and_no_process_does(tmp_path):
    # Too long for a socket's path, and beside modules that share our packages' names.
    folder = tmp_path / ("a long name, with spaces " * 5)
    folder.mkdir()
    for name in ("tasks.py", "worker.py", "messages.py"):
        (folder / name).write_text("raise SystemExit('the wrong module')")
    esg = Cli(folder)
    with esg.start("up") as up:
        up.ready()
        esg("publish", "--wait", write_lines(folder / "paper.jsonl", paper.three_companies()))
        assert "already running" in esg("up", status=1).stderr
        assert esg.json("status")[0]["warnings"] == []
        processes = up.descendants()
        up.process.send_signal(signal.SIGTERM)
        assert up.process.wait(60) == 0
    assert not any(map(is_alive, processes))
    assert up.lines()[-1]["event"] == "down"
    assert stat.S_IMODE((folder / ".esg").stat().st_mode) == 0o700

    with esg.start("up", log="again.log") as up:
        up.ready()
        assert esg.json("show", "SS")[0]["data"]["esg"] == 4.8


def test_a_killed_up_leaves_nothing_once_it_is_started_again(offline, tmp_path):
    with offline.start("up") as killed:
        processes = killed.ready().descendants()
        offline("publish", "--wait", write_lines(tmp_path / "p.jsonl", paper.three_companies()))
        # A stopped server cannot act on its parent's death, as on a system that sends no signal.
        next(process for process in processes if "valkey" in process.name()).suspend()
        killed.process.kill()
        killed.process.wait()
    with offline.start("up", log="again.log") as up:
        up.ready()
        assert not any(map(is_alive, processes))
        assert offline.json("show", "SS")[0]["data"]["esg"] == 4.8


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux signals a parent's death")
def test_a_killed_up_takes_its_processes_with_it(offline):
    with offline.start("up") as up:
        processes = up.ready().descendants()
        up.process.kill()
        assert eventually(lambda: not any(map(is_alive, processes)))


def test_up_runs_the_web_server_too(tmp_path):
    port, esg = free_port(), Cli(tmp_path, web_token=TOKEN)
    with esg.start("up", "--web", "--port", port) as up:
        web = answering(port, up)
        token = {"Authorization": f"Bearer {TOKEN}"}
        assert web.post("/events", json=paper.three_companies(), headers=token).status_code == 202
        eventually(lambda: "42.6" in web.get("/api/signals/valuation/SS").text)
        processes = up.descendants()
        up.process.send_signal(signal.SIGTERM)
        assert up.process.wait(60) == 0
    assert not any(map(is_alive, processes))


def test_a_relative_archive_folder_is_the_callers(server, tmp_path):
    esg = Cli(tmp_path, redis_url=server.url, archive_dir="kept", retain_days=0)
    with esg.start("up") as up, Celery(broker=server.url, set_as_current=False) as beat:
        Universe(server.client).send(paper.three_companies())
        beat.send_task("esg.retain", ["default"], queue="esg.drain.default")
        eventually(lambda: up.lines("archived"))
    assert list(tmp_path.glob("kept/default/events_*"))
    esg("verify")


def test_up_refuses_data_of_a_later_release(server, tmp_path):
    server.client.hset("esg:default:meta", "format", 99)
    assert "upgrade esg-signals" in Cli(tmp_path, redis_url=server.url)("up", status=1).stderr


def test_a_real_msci_export_and_then_a_controversy(offline, shared_data, tmp_path):
    with offline.start("up") as up:
        up.ready()
        offline("publish", "--wait", shared_data / "msci-pillars.csv")
        universe = Universe(Address.embedded(tmp_path / ".esg").connect())
        scores, sectors = universe.latest("score"), universe.latest("sector")
        assert [score["status"] for score in scores.values()] == ["scored"] * 499
        assert sum(s["companies"] for name, s in sectors.items() if name.startswith("TH/")) == 103

        signals = universe.send(case("ADVANC"))
        assert set(signals) == {
            ("alert", "ADVANC"),
            ("score", "ADVANC"),
            ("valuation", "ADVANC"),
            ("sector", "TH/Telecommunication Services"),
        }
        offline("publish", "--wait", shared_data / "msci-pillars.csv")
        assert universe.latest("score")["ADVANC"]["esg"] == signals["score", "ADVANC"]["esg"]
        assert universe.dead() == []
