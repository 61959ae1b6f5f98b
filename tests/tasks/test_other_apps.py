"""The settings of another Celery app in the same environment change nothing of ours."""

import sys

import pytest

from tests.support.events import company
from tests.support.processes import Cli, Server, Service
from tests.support.universe import Universe, eventually

pytestmark = pytest.mark.integration


@pytest.mark.parametrize("started_by", ["celery", "esg up"])
def test_another_apps_broker_and_modules_are_left_alone(server, tmp_path, started_by):
    for module in ("celeryconfig", "their_config", "their_loader"):
        (tmp_path / f"{module}.py").write_text(f"raise SystemExit('{module} was imported')")
    # Celery would fail on this Django, if it tried to start it.
    (tmp_path / "django.py").touch()
    esg, universe = Cli(tmp_path, redis_url=server.url), Universe(server.client)
    with Server(tmp_path / "theirs") as theirs:
        urls = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")
        esg.env |= {f"CELERY_{name}": theirs.url for name in urls} | {
            "CELERY_CONFIG_MODULE": "their_config",
            "CELERY_LOADER": "their_loader:Loader",
            "DJANGO_SETTINGS_MODULE": "their_config",
            "PYTHONPATH": f"{tmp_path}:{esg.env.get('PYTHONPATH', '')}".rstrip(":"),
        }
        if started_by == "celery":
            command = [sys.executable, "-m", "celery", "-A", "tasks", "worker", "--concurrency=1"]
            service = Service([*command, "--without-mingle"], tmp_path / "w.log", esg.env)
        else:
            esg.env["CELERY_WORKER_QUEUES"] = "theirs"
            service = esg.start("up", "--concurrency", 1)
        with service:
            service.ready()
            universe.add(company("A", 5, 5, 5))
            eventually(lambda: universe.latest("score"), 30)
        esg("forward", "desk.on_signal", "-s", "score", "--no-follow")
        assert server.client.llen("celery") == 1
        # The one connection is this test's own.
        assert theirs.client.info()["total_connections_received"] == 1
