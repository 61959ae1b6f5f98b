"""What a release stored opens, whole, in every later one. The fixtures are never written again."""

import json
from pathlib import Path
from random import Random

import pytest

from tests.support.from_scratch import assert_every_stream_matches
from tests.support.portfolio_mix import WholeMix
from tests.support.processes import Cli
from tests.support.universe import DrainedUniverse
from worker.audit.rebuild import upgrade

pytestmark = pytest.mark.integration

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.zip"


def test_format_1_opens_and_carries_on(real_client, shared_server, tmp_path):
    esg = Cli(tmp_path, redis_url=shared_server.url, archive_dir=tmp_path)
    assert "stored by an earlier release" in esg("restore", FORMAT_1).stdout
    [status] = esg.json("status")
    assert (status["backlog"], status["dead_letters"], status["format"]) == (20, 1, 1)

    universe = DrainedUniverse(real_client, archive_dir=tmp_path)
    upgrade(universe.store)
    universe.settle()
    esg("rebuild")
    esg("verify")
    raws = (fields[b"event"] for _, fields in universe.store.scan(universe.store.streams.events))
    stored = [json.loads(raw) for raw in raws if raw != b"not an event"]
    # Each stored event is still known as a repeat, and new ones build on the stored rows.
    later = [item | {"source": "later"} for item in WholeMix(Random(2)).events(100)]
    universe.send(stored, later)
    assert esg.json("status")[0]["duplicates"] == len(stored)
    assert_every_stream_matches(universe, stored + later)
    esg("verify")
