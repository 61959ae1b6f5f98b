"""Old entries leave Redis, and nothing that a consumer or an auditor needs goes with them."""

import subprocess
import sys
from random import Random

import pytest

from messages import EsgError
from tests.support.events import case, company, event
from tests.support.mixes import Mix
from tests.support.processes import ROOT, Cli, environment, worker
from tests.support.universe import DrainedUniverse, Universe, eventually
from worker.store import health, retention
from worker.store.lookup import Lookup
from worker.store.store import Store

pytestmark = pytest.mark.integration

EVENTS, ALERTS = "esg:default:events", "esg:default:signals:alert"


@pytest.fixture
def kept(real_client, tmp_path, monkeypatch):
    monkeypatch.setattr(retention, "SEGMENT_ENTRIES", 40)
    return DrainedUniverse(real_client, archive_dir=tmp_path / "archive")


def log_in_redis(universe):
    return [(entry_id.decode(), fields) for entry_id, fields in universe.client.xrange(EVENTS)]


def test_every_range_reads_the_same_before_and_after(kept):
    kept.client.xadd(EVENTS, {b"\xff": b"\xfe\n"})
    kept.send(Mix(Random(1)).events(150))
    entries = log_in_redis(kept)
    assert retention.retain(kept.store, days=0)["events"] == len(entries) - 1
    assert kept.client.xlen(EVENTS) == 1

    ids = [entry_id for entry_id, _ in entries]
    assert list(kept.store.scan(EVENTS)) == entries
    for start, end in ((0, 39), (39, 40), (12, 130), (100, len(ids) - 1), (50, 50)):
        assert list(kept.store.scan(EVENTS, ids[start], ids[end])) == entries[start + 1 : end + 1]
        newest = Lookup(kept.store).newest("events", end - start, ids[end]) if end > start else []
        assert newest == entries[end:start:-1]


def test_a_trim_in_mid_scan_leaves_no_gap(kept):
    kept.send([event("cg.rating", f"C{n}", stars=3) for n in range(2500)])
    entries, scan = log_in_redis(kept), kept.store.scan(EVENTS)
    first = next(scan)
    retention.retain(kept.store, days=0)
    assert [first, *scan] == entries


def test_recent_and_unprocessed_events_stay(kept):
    kept.send(company("A", 5, 5, 5), company("B", 5, 5, 5))
    assert retention.retain(kept.store, days=1) == {}
    kept.add(company("C", 5, 5, 5))
    assert retention.retain(kept.store, days=0)["events"] == 3
    assert health.backlog(kept.store)["backlog"] == 2
    kept.settle()
    assert "C" in kept.latest("score")


def test_signals_stay_until_every_group_has_acknowledged_them(kept):
    client = kept.client
    kept.send([case("A", str(number)) for number in range(10)])
    ids = [entry_id for entry_id, _ in client.xrange(ALERTS)]
    for group, read, acknowledged in (("quick", 10, ids), ("slow", 6, ids[:3] + ids[4:6])):
        client.xgroup_create(ALERTS, group, "0")
        client.xreadgroup(group, "one", {ALERTS: ">"}, count=read)
        client.xack(ALERTS, group, *acknowledged)

    retention.retain(kept.store, days=0)
    assert client.xrange(ALERTS, count=1)[0][0] == ids[3]
    client.xack(ALERTS, "slow", ids[3])
    retention.retain(kept.store, days=0)
    assert client.xrange(ALERTS, count=1)[0][0] == ids[6]


def test_a_group_that_joins_while_the_file_is_written_stops_the_trim(kept, monkeypatch):
    kept.send([case("A", str(number)) for number in range(10)])
    write = kept.store.archive.write

    def join_meanwhile(stream, entries):
        if stream == "signals:alert":
            kept.client.xgroup_create(ALERTS, "late", "0")
        return write(stream, entries)

    monkeypatch.setattr(kept.store.archive, "write", join_meanwhile)
    retention.retain(kept.store, days=0)
    assert kept.client.xlen(ALERTS) == len(list(kept.store.scan(ALERTS))) == 10


def test_a_repeat_of_an_archived_event_is_still_ignored(kept):
    alert = case("A")
    kept.send(alert, company("A", 5, 5, 5))
    retention.retain(kept.store, days=0)
    assert kept.send(alert) == {}


def test_nothing_is_trimmed_that_could_not_be_written(kept, tmp_path):
    kept.send(company("A", 5, 5, 5))
    (tmp_path / "archive").write_text("a file in the way")
    with pytest.raises(EsgError, match="cannot write to the archive"):
        retention.retain(kept.store, days=0)
    assert kept.client.xlen(EVENTS) == 2


def test_a_missing_or_altered_file_is_an_error_and_never_a_gap(kept, tmp_path):
    kept.send(company("A", 5, 5, 5))
    retention.retain(kept.store, days=0)
    with pytest.raises(EsgError, match="set ESG_ARCHIVE_DIR"):
        list(Store(kept.client, "default").scan(EVENTS))
    [file] = tmp_path.glob("archive/default/events_*")
    file.write_bytes(b"altered")
    with pytest.raises(EsgError, match="has been altered"):
        list(kept.store.scan(EVENTS))
    file.unlink()
    with pytest.raises(EsgError, match="cannot read the archive file"):
        list(kept.store.scan(EVENTS))


def test_beat_has_a_worker_archive_and_the_command_does_too(server, tmp_path):
    settings = {"archive_dir": tmp_path / "archive", "retain_days": 0}
    universe = Universe(server.client)
    send_now = (
        "from tasks import app\n"
        "entry = app.conf.beat_schedule['retain-default']\n"
        "app.send_task(entry['task'], entry['args'], **entry['options'])"
    )
    with worker(server.url, tmp_path / "w.log", **settings) as service:
        universe.send(company("A", 5, 5, 5))
        env = environment(redis_url=server.url, **settings)
        subprocess.run([sys.executable, "-c", send_now], env=env, cwd=ROOT, check=True)
        assert eventually(lambda: service.lines("archived"))[0]["entries"]["events"] == 1
        universe.send(company("B", 5, 5, 5))
    assert "set ESG_ARCHIVE_DIR" in Cli(tmp_path, redis_url=server.url)("archive", status=1).stderr
    [report] = Cli(tmp_path, redis_url=server.url, **settings).json("archive")
    assert report["archived"]["events"] == 2
