"""`esg backup` and `esg restore`, from one real server into an empty one."""

import json
from random import Random
from zipfile import ZipFile

import pytest

from messages import EsgError
from tests.reference.gpf import assert_matches
from tests.support.events import case, company
from tests.support.mixes import Mix
from tests.support.processes import Cli, Server, worker
from tests.support.universe import DrainedUniverse, Universe, eventually
from worker.store import health, retention
from worker.store.backup import back_up, key_names
from worker.store.restore import restore

pytestmark = pytest.mark.integration

ALERTS = "esg:default:signals:alert"


def contents(store):
    def read(key):
        is_stream = store.client.type(key) == b"stream"
        return list(store.scan(key)) if is_stream else store.client.hgetall(key)

    return {name: read(store.key(name)) for name in key_names(store)}


def test_a_restored_universe_is_whole_and_carries_on(real_client, server, tmp_path):
    mix = Mix(Random(4))
    old, new, waiting = mix.events(100), mix.events(100), mix.events(20)
    source = DrainedUniverse(real_client, archive_dir=tmp_path / "here")
    source.send(old, b"\xff")
    retention.retain(source.store, days=0)
    source.send(new)
    source.add(waiting)
    real_client.xgroup_create("esg:default:signals:green-bond", "early", "$", mkstream=True)
    back_up(source.store, tmp_path / "backup.zip")

    target = DrainedUniverse(server.client, archive_dir=tmp_path / "there")
    restore(target.store, tmp_path / "backup.zip")
    expected = contents(source.store)
    expected["meta"][b"archive_folder"] = bytes(tmp_path / "there")
    assert contents(target.store) == expected
    assert health.backlog(target.store)["backlog"] == len(waiting)
    assert target.send(old) == source.send(old) != {}


def test_a_consumer_gets_again_what_it_had_not_acknowledged(real_client, server, tmp_path):
    source = DrainedUniverse(real_client)
    source.send([case("A", str(number)) for number in range(5)])
    real_client.xgroup_create(ALERTS, "desk", "0")
    [(_, read)] = real_client.xreadgroup("desk", "one", {ALERTS: ">"}, count=3)
    real_client.xack(ALERTS, "desk", read[0][0])
    back_up(source.store, tmp_path / "backup.zip")
    restore(Universe(server.client).store, tmp_path / "backup.zip")
    [(_, again)] = server.client.xreadgroup("desk", "one", {ALERTS: ">"})
    assert again == real_client.xrange(ALERTS)[1:]


@pytest.mark.slow
def test_a_backup_taken_in_mid_backlog_is_consistent(server, tmp_path):
    source, events = Universe(server.client), Mix(Random(5), companies=300).events(10_000)
    last = source.add(events)
    with worker(server.url, tmp_path / "w.log"):
        eventually(lambda: source.store.position().commits)
        back_up(source.store, tmp_path / "backup.zip")
    with Server(tmp_path / "empty") as empty:
        [restored] = Cli(tmp_path, redis_url=empty.url).json("restore", "backup.zip")
        assert restored["cursor"] != last
        target = DrainedUniverse(empty.client)
        target.settle()
        assert_matches(target, events)
        target.assert_queues_are_sound()


def test_restore_refuses_a_used_universe_and_a_damaged_or_newer_file(
    real_client, shared_server, tmp_path
):
    universe, file = DrainedUniverse(real_client), tmp_path / "backup.zip"
    esg = Cli(tmp_path, redis_url=shared_server.url)
    assert "nothing to back up" in esg("backup", file, status=1).stderr
    universe.send(company("A", 5, 5, 5))
    esg("backup", file)
    assert "already holds universe default" in esg("restore", file, status=1).stderr

    real_client.flushall()
    with ZipFile(file) as whole:
        members = {name: whole.read(name) for name in whole.namelist()}
    newer = json.dumps(json.loads(members["manifest.json"]) | {"format": 3})
    for changed, words in (
        ({"keys/7.jsonl": b"{"}, "not a whole backup"),
        ({"manifest.json": newer}, "upgrade"),
    ):
        with ZipFile(file, "w") as rewritten:
            for name, data in (members | changed).items():
                rewritten.writestr(name, data)
        with pytest.raises(EsgError, match=words):
            restore(universe.store, file)
        assert real_client.keys() == []


def test_restoring_a_universe_without_events_names_no_time(server, tmp_path):
    server.client.xgroup_create(ALERTS, "desk", mkstream=True)
    back_up(Universe(server.client).store, tmp_path / "backup.zip")
    server.client.flushall()
    said = Cli(tmp_path, redis_url=server.url)("restore", "backup.zip").stdout
    assert said == "Restored universe default. It has no events.\n"
