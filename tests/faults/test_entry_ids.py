"""A producer that chooses its own entry ids does not move the clock."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.events import company, encode, event
from tests.support.health import report
from tests.support.universe import eventually
from worker.audit.verify import verify
from worker.feeds.delivery.receipts import reasons_between
from worker.store import arrivals, dead_letters, health
from worker.store.batch_times import BatchTimes
from worker.store.retention import retain
from worker.store.store import END

pytestmark = pytest.mark.integration

LOG = "esg:default:events"
YEAR_8307 = "200000000000000-0"


def undated(value):
    item = event("vendor.score", "A", vendor="msci", e=value, s=value, g=value)
    item.pop("time", None)
    return item


def with_id(universe, entry_id, item):
    universe.client.xadd(universe.store.streams.events, {"event": encode(item)}, id=entry_id)


def is_now(microseconds):
    return abs(microseconds / 1e6 - time.time()) < 300


@pytest.mark.parametrize("entry_id", [YEAR_8307, f"{2**64 - 1}-0", END, "1-1", "1600000000000-0"])
def test_a_producers_own_id_is_no_clock(live, entry_id):
    with_id(live, entry_id, undated(2))
    eventually(lambda: live.store.position().commits)
    live.send(event("company.updated", "A", time="2020-01-01", sector="Banks", market="TH"))
    first = live.latest("score")["A"]
    now = datetime.now(UTC)
    dated = undated(9) | {"time": (now + timedelta(seconds=5)).isoformat()}
    too_late = undated(1) | {"time": (now + timedelta(days=3)).isoformat()}
    live.send(dated, too_late)

    assert live.latest("score")["A"] != first
    [reason] = live.reasons()
    assert "at most a day after arrival" in reason
    for signal in live.signals("score"):
        assert is_now(datetime.fromisoformat(signal["time"]).timestamp() * 1e6)
    entries = list(arrivals.entries(live.store))
    assert len(entries) == 4
    for entry in entries:
        assert is_now(entry.arrived)
        assert arrivals.arrival_of(live.store, entry.position) == entry.arrived
    assert verify(live.store).differences == []
    assert health.record(live.store)["wrong_ids"] >= 1
    assert health.backlog(live.store)["lost"] == 0
    assert report(live)["healthy"]


def test_ordinary_entries_keep_their_ids_time_and_add_nothing_to_the_record(kept):
    kept.send(company("A", 5, 5, 5))
    last = kept.add(company("A", 6, 6, 6))
    time.sleep(0.05)
    kept.settle()
    stamped = datetime.fromisoformat(kept.signals("score")[-1]["time"])
    assert round(stamped.timestamp() * 1000) == int(last.partition("-")[0])
    assert "bounds" not in str(kept.client.xrange("esg:default:commits"))


def test_an_id_from_before_the_last_commit_is_not_believed(kept):
    hour_ago = kept.store.now() - 3_600_000
    with_id(kept, f"{hour_ago}-0", undated(2))
    kept.settle()
    with_id(kept, f"{hour_ago}-1", undated(3))
    kept.settle()
    first, second = arrivals.entries(kept.store)
    assert first.arrived == hour_ago * 1000
    assert is_now(second.arrived)


def test_arrivals_keep_their_order_across_batches_and_processes(kept):
    with_id(kept, "1-1", undated(1))
    kept.add([undated(value) for value in range(2, 7)])
    time.sleep(0.01)
    while kept.store.position().cursor != kept.store.newest_id(LOG):
        kept.new_process(batch_size=2, longest=0).drain("test")
    times = [entry.arrived for entry in arrivals.entries(kept.store)]
    assert times == sorted(times)
    assert verify(kept.store).differences == []


def test_health_retention_metrics_and_retries_work_under_future_ids(kept, command):
    with_id(kept, YEAR_8307, undated(2))
    kept.send(company("A", 5, 5, 5), b"no event")
    assert all(0 < seconds < 300 for seconds in BatchTimes(kept.store).take())
    assert retain(kept.store, days=1) == {}
    assert retain(kept.store, days=0)["events"] == 3

    [letter] = dead_letters.read(kept.store)
    dead_letters.retry(kept.store, letter.id)
    [retried] = kept.store.read(kept.store.position().cursor, 1)
    assert is_now(retried.first_arrived)
    time.sleep(0.2)
    assert 0.2 <= health.backlog(kept.store)["backlog_age_seconds"] < 300
    assert "must give XADD the id *" in command("status").stdout


def test_an_upgrade_dates_the_undated_facts_that_an_earlier_release_put_in_the_future(kept):
    with_id(kept, YEAR_8307, undated(2))
    record = {"number": 1, "cursor": YEAR_8307, "entries": 1, "applied": 1}
    kept.client.xadd("esg:default:commits", {"commit": json.dumps(record)})
    meta = {"head": "old", "commits": 1, "cursor": YEAR_8307, "entries": 1, "format": 1}
    kept.client.hset("esg:default:meta", mapping=meta)
    [entry] = arrivals.entries(kept.store)
    assert is_now(entry.first_arrived)


def test_a_file_sent_after_a_future_id_still_gets_its_refusals(live):
    with_id(live, YEAR_8307, undated(2))
    refused = live.add(b"no event")
    assert list(reasons_between(live.store, refused, refused, timeout=60)) == [refused]
