"""A call of `esg.submit` that kills every process that runs it."""

import json

import pytest
from celery import Celery

from tests.support.events import company
from tests.support.processes import worker
from tests.support.universe import Universe, eventually

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_it_becomes_one_dead_letter_and_holds_up_no_other_call(server, tmp_path):
    universe, lethal = Universe(server.client), company("LETHAL", 5, 5, 5)
    with (
        worker(server.url, tmp_path / "w.log", app="tests.faults.poisoned_app"),
        Celery(broker=server.url, set_as_current=False) as app,
    ):
        for events in (lethal, company("A", 5, 5, 5)):
            app.send_task("esg.submit", [events], queue="esg")
        eventually(lambda: universe.dead() and universe.latest("score"), 90)
        eventually(lambda: not server.client.exists("esg", "esg.unacked"))
    [(raw, reason)] = universe.dead()
    assert json.loads(raw)["args"] == [lethal]
    assert "ended its process 3 times" in reason
    assert universe.latest("score").keys() == {"A"}
