"""The audit commands: as the record grows tenfold, and at 15,000 companies."""

import time
from datetime import UTC, datetime
from unittest.mock import patch

from tests.benchmarks import rig, workload
from tests.support.events import encode, event
from tests.support.universe import DrainedUniverse
from worker.audit import past
from worker.audit.explain import explain
from worker.audit.history import history
from worker.audit.rebuild import rebuild
from worker.audit.verify import verify
from worker.audit.what_if import what_if
from worker.methodologies.gpf.rules import scores
from worker.store import event_log, signal_index
from worker.store.retention import retain

_READERS = {
    "show --as-of": lambda store, moment: past.as_of(store, "C100", moment),
    "history of C100": lambda store, _: history(store, "C100"),
    # No later event is about this company, so its history is as long in both records.
    "history of C20": lambda store, _: history(store, "C20"),
    "explain --as-of": lambda store, moment: explain(store, "C100", as_of=moment),
}


def run():
    past_against_record()
    at_full_size()


def past_against_record(companies=200, events=1000):
    """The same universe with a record of `events`, and of ten times as many."""
    with rig.scratch_server() as (server, folder):
        records = [
            _record(server.client, folder, name, companies, count)
            for name, count in (("short", events), ("long", events * 10))
        ]
        for state in ("in Redis", "archived"):
            for name, work in _READERS.items():
                short, long = (
                    min(_seconds(work, *record) for _ in range(rig.ROUNDS)) for record in records
                )
                print(f"{name}, {state}: {short:.3f} s to {long:.3f} s, {long / short:.2f} times")
            for store, _ in records:
                retain(store, days=0)
        lengths = (len(history(store, "C100")) for store, _ in records)
        print("the history of C100 grew from {} signals to {}".format(*lengths))


def _record(client, folder, name, companies, events):
    """A universe, and the moment at which nine tenths of its record had been applied."""
    universe = DrainedUniverse(client, name, archive_dir=folder)
    log = list(workload.universe(companies))
    log += workload.news(events - len(log), companies)
    for part in (log[: events * 9 // 10], log[events * 9 // 10 :]):
        moment = datetime.now(UTC)
        event_log.append(universe.store, part)
        while universe.store.position().cursor != universe.store.newest_id(f"esg:{name}:events"):
            universe.drainer.drain("bench")
    signal_index.extend(universe.store)  # A worker does this by itself.
    return universe.store, moment


def _seconds(work, store, moment):
    started = time.perf_counter()
    assert work(store, moment)
    return time.perf_counter() - started


def at_full_size():
    with rig.scratch_server() as (server, folder):
        store, client = rig.load(server, folder).store, server.client
        client.config_set("slowlog-log-slower-than", 1000)

        def measure(name, work):
            client.slowlog_reset()
            started, cpu = time.perf_counter(), time.process_time()
            result = work()
            longest = max((entry["duration"] for entry in client.slowlog_get(128)), default=0)
            print(
                f"{name}: {time.perf_counter() - started:.2f} s ({time.process_time() - cpu:.2f} s "
                f"of CPU), longest server command {longest / 1000:.0f} ms",
                flush=True,
            )
            return result

        measure("explain", lambda: explain(store, "C100"))
        measure("history", lambda: history(store, "C100"))
        policy = [encode(event("policy.changed", rescale={"floor": 3}))]
        measure("what-if of a policy", lambda: what_if(store, policy))
        assert not measure("verify", lambda: verify(store)).differences

        client.delete(*client.keys("esg:default:state:*"))
        assert not measure("rebuild of every table", lambda: rebuild(store)).signals
        with patch.object(scores, "esg", lambda e, s, g, _: (e + s) / 2):
            done = measure("rebuild under another formula", lambda: rebuild(store))
            assert not verify(store).differences
        print(f"it corrected {sum(done.signals.values()):,} signals")
