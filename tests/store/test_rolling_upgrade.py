"""Real workers of the last release hand over to this one while events keep coming."""

import json
import sys
import threading
from collections import Counter
from random import Random

import pytest

from tests.benchmarks import workload
from tests.reference.gpf import assert_matches
from tests.support.events import case, company, encode, event, flatten
from tests.support.processes import LAST_RELEASE, Service, environment, unpack_release, worker
from tests.support.universe import DrainedUniverse, Universe, eventually
from worker.audit.preview import preview
from worker.audit.rebuild import rebuild, upgrade
from worker.audit.verify import verify
from worker.store import health

pytestmark = [pytest.mark.integration, pytest.mark.slow]

# As docs/operations.md gives them.
OLD_RULES = {
    "controversy": {"absorption": "any_newer"},
    "rescale": {"small_groups": "own_minimum"},
    "vendors": {"fallback": "own_scale"},
}


@pytest.fixture(scope="module")
def old_code(tmp_path_factory):
    if not (folder := unpack_release(tmp_path_factory.mktemp("release"))):
        pytest.skip(f"git, or commit {LAST_RELEASE} in the history, is not available")
    return folder


def old_process(folder, url, log, *command):
    env = environment(redis_url=url) | {"PYTHONPATH": str(folder)}
    return Service([sys.executable, "-m", *command], log, env, folder)


def old_worker(folder, url, log):
    options = ("--concurrency=1", "--hostname=old@test", "--without-mingle")
    return old_process(folder, url, log, "celery", "-A", "tasks", "worker", *options)


def changed_by_the_rules():
    """A small foreign market, and a scandal that a repeated vendor score used to cancel."""
    return [
        company("LOW", 3, 3, 5, market="SG"),
        company("HIGH", 8, 8, 5, market="SG"),
        case("HIGH", time="2026-02-01"),
        event("vendor.score", "HIGH", vendor="msci", time="2026-03-01", e=8, s=8, g=5),
    ]


def test_a_rolling_upgrade_under_load(old_code, real_client, shared_server, tmp_path):
    universe, url = Universe(real_client), shared_server.url
    first = [*map(json.loads, workload.universe(60)), *flatten(changed_by_the_rules())]
    log = [encode({"time": "2026-01-01T00:00:00Z"} | item) for item in first]
    stop, random = threading.Event(), Random(1)

    def feed():
        for number, raw in enumerate(workload.news(100_000, companies=60)):
            dated = json.loads(raw) | {"time": f"2026-0{random.randint(2, 9)}-01T00:00:00Z"}
            log.append(encode(dated))
            universe.add([log[-1]] * (1 + (number % 10 == 0)))
            if stop.wait(0.02):
                return

    def applied():
        return health.backlog(universe.store)["applied"]

    feeder = threading.Thread(target=feed)
    with old_worker(old_code, url, tmp_path / "old.log") as old:
        universe.send(log)
        feeder.start()
        try:
            assert universe.store.version().format == 1
            assert {"LOW", "HIGH"} <= {one.subject for one in preview(universe.store).corrections}
            with worker(url, tmp_path / "new.log", concurrency=1) as new:
                eventually(lambda: new.lines("upgraded"))
                at_upgrade = applied()
                eventually(lambda: applied() > at_upgrade + 50)
                eventually(lambda: "newer than format 1" in old.log.read_text())
                stop.set()
                feeder.join()
                universe.settle()
        finally:
            stop.set()
    assert len([one for one in universe.signals("score") if one["subject"] == "LOW"]) == 1

    with old_process(old_code, url, tmp_path / "rebuild.log", "worker.cli", "rebuild") as command:
        assert command.process.wait() == 1
        assert "newer than format 1" in command.log.read_text()
    assert rebuild(universe.store).signals["score"] >= 2

    events = list(map(json.loads, log))
    assert (applied(), universe.dead()) == (len(events), [])
    cases = Counter(one["id"] for one in events if one["type"] == "esg.controversy.alert")
    assert Counter(one["data"]["causes"][0]["id"] for one in universe.signals("alert")) == cases
    for stream in ("score", "valuation", "credit", "sector", "alert", "notice"):
        versions = Counter()
        for signal in universe.signals(stream):
            versions[signal["subject"]] += 1
            assert signal["data"]["version"] == versions[signal["subject"]]
    assert verify(universe.store).differences == []
    assert_matches(universe, events)


def test_a_policy_that_is_sent_first_keeps_the_old_results(
    old_code, real_client, shared_server, tmp_path
):
    with old_worker(old_code, shared_server.url, tmp_path / "old.log"):
        Universe(real_client).send(changed_by_the_rules())
    real_client.delete("esg:default:lease")
    universe, policy = DrainedUniverse(real_client), event("policy.changed", **OLD_RULES)
    assert preview(universe.store, encode(policy)).corrections == []

    universe.add(policy)
    assert upgrade(universe.store) > 0
    before = [universe.signals(stream) for stream in ("score", "valuation", "sector")]
    universe.settle()
    assert [universe.signals(stream) for stream in ("score", "valuation", "sector")] == before
    assert health.upgrade(universe.store)["corrections_waiting"] == 0
    assert verify(universe.store).differences == []
