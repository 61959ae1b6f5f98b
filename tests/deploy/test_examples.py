"""Each file in examples/, run as a user would, against a real worker."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.processes import ROOT, Cli, Server, Service, environment, worker
from tests.support.universe import Universe, eventually

pytestmark = pytest.mark.integration

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """The URL and universe of a service that has scored the paper's three companies."""
    folder = tmp_path_factory.mktemp("examples")
    with Server(folder) as server, worker(server.url, folder / "worker.log"):
        Cli(folder, redis_url=server.url)("publish", "--wait", EXAMPLES / "paper.jsonl")
        yield server.url, Universe(server.client)


@pytest.fixture
def env(paper):
    path = os.pathsep.join(map(str, [EXAMPLES, ROOT / "deploy/python", ROOT]))
    return environment(redis_url=paper[0]) | {"PYTHONPATH": path}


def run(command, env, cwd):
    subprocess.run(command, env=env, cwd=cwd, check=True, capture_output=True, timeout=120)


@pytest.mark.skipif(not shutil.which("redis-cli"), reason="needs redis-cli")
def test_redis_cli_alone(paper, env, tmp_path):
    universe, key = paper[1], "esg:default:signals:valuation"
    # As an earlier run that died with a signal in hand would have left it.
    universe.client.xgroup_create(key, "shell", 0)
    universe.client.xreadgroup("shell", "only", {key: ">"}, count=1)
    with Service([EXAMPLES / "consume.sh"], tmp_path / "out", env) as consumer:
        run([EXAMPLES / "produce.sh"], env, tmp_path)
        universe.settle()
        expected = universe.signals("valuation")
        eventually(lambda: consumer.log.read_text().count("\n") == len(expected))
        eventually(lambda: not universe.client.xpending(key, "shell")["pending"])
    assert list(map(json.loads, consumer.log.read_text().splitlines())) == expected
    assert expected[-1]["data"]["causes"] == [{"source": "thai-iod", "id": "iod-2026-SS"}]


def test_python(paper, env, tmp_path):
    command = [sys.executable, EXAMPLES / "consume.py"]
    with Service(command, tmp_path / "out", env, tmp_path) as consumer:
        eventually(lambda: consumer.log.read_text().count("\n") == 3)
        run([sys.executable, EXAMPLES / "produce.py"], env, tmp_path)
        eventually(lambda: consumer.log.read_text().count("\n") == 4)
    with closing(sqlite3.connect(tmp_path / "adjustments.db")) as database:
        stored = dict(database.execute("SELECT company, bps FROM adjustment"))
    # The paper has GG at no adjustment. A very severe case takes it below 6.
    assert stored == {"GG": 25, "SS": 25, "BB": 25}
    assert "GG scored 0\n" in consumer.log.read_text()


def test_a_celery_app_sends_an_event_and_receives_its_signal(paper, env, tmp_path):
    celery, output = (
        [sys.executable, "-m", "celery", "-A", "celery_app"],
        tmp_path / "signals.jsonl",
    )
    desk = [*celery, "worker", "--queues", "desk", "--concurrency", "1"]
    forward = ("forward", "desk.on_signal", "--queue", "desk", "--stream", "score")
    output.touch()
    with (
        Service(desk, tmp_path / "desk.log", env, tmp_path),
        Cli(tmp_path, redis_url=paper[0]).start(*forward),
    ):
        eventually(lambda: output.read_text().count("\n") == 3)
        run([*celery, "call", "desk.rate", "--args", '["BB", 5, "iod-2026-BB"]'], env, tmp_path)
        eventually(lambda: output.read_text().count("\n") == 4)
    last = json.loads(output.read_text().splitlines()[-1])
    assert last == paper[1].signals("score")[-1]
    assert last["data"]["causes"] == [{"source": "desk", "id": "iod-2026-BB"}]
