"""The market minimum moves, with 15,000 companies in one market."""

import time
from statistics import median

from tests.benchmarks import rig
from tests.support.events import event
from tests.support.processes import LAST_RELEASE, ROOT, worker
from tests.support.universe import eventually


def run():
    measure(ROOT)
    with rig.last_release() as code:
        if code:
            print(f"release {LAST_RELEASE}:")
            measure(code)


def measure(code):
    with rig.scratch_server() as (server, folder):
        client, universe = server.client, rig.load(server, folder, code=code, markets=1)
        client.config_set("slowlog-log-slower-than", 1000)
        with worker(server.url, folder / "worker.log", concurrency=1, code=code) as service:
            service.ready()
            # The next lowest is 0.5, so each of these moves the minimum of both pillars.
            cold, *warm = (_move(universe, score) for score in (0.5, 0, 0.5, 0, 0.5, 0))
            signals = eventually(lambda: service.lines("batch"))[0]["signals"]
        blocked = max(entry["duration"] for entry in client.slowlog_get(128)) / 1e6
    print(f"{signals:,} signals out in {median(warm):.2f} s ({cold:.2f} s in a cold process)")
    print(f"the server's longest command: {blocked:.2f} s")


def _move(universe, score):
    time.sleep(0.5)
    move = event("vendor.score", "C0", vendor="msci", e=score, s=score)
    # A commit is atomic, so whoever sees its first signal can see them all.
    return (
        rig.delay(universe.client, "esg:default:signals:score", lambda: universe.add(move)) / 1000
    )
