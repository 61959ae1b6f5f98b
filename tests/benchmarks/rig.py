"""What the benchmarks share: a loaded server that syncs every write, and ways to time it."""

import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles

from tests.benchmarks import workload
from tests.support.processes import ROOT, Server, unpack_release, worker
from tests.support.universe import Universe, eventually
from worker.store import event_log

ROUNDS = 3
BASELINE_APP = "tests.benchmarks.task_per_event"


@contextmanager
def scratch_server():
    with tempfile.TemporaryDirectory(prefix="esg-bench-") as name, Server(Path(name)) as server:
        yield server, Path(name)


@contextmanager
def last_release():
    """The folder of the last release's code, or None without git."""
    with tempfile.TemporaryDirectory(prefix="esg-release-") as folder:
        yield unpack_release(folder)


def load(server, folder, name="default", code=ROOT, **shape):
    """Fill a universe through a worker of its own, so that the next one starts cold."""
    universe = Universe(server.client, name)
    with worker(server.url, folder / "load.log", name, code=code):
        event_log.append(universe.store, workload.universe(**shape))
        universe.settle(1800)
    server.client.delete(f"esg:{name}:lease", f"esg:{name}:custody")
    return universe


def rate(progress, total):
    """Items a second from the first progress to the last, so that nobody pays for starting."""
    before = progress()
    first = eventually(lambda: (now := progress()) != before and now, 120)
    started = time.perf_counter()
    eventually(lambda: progress() >= total, 1800)
    return (total - first) / (time.perf_counter() - started)


def processed(*universes):
    return sum(int(one.client.hget(f"esg:{one.name}:meta", "entries")) for one in universes)


def backlog_rate(server, folder, universes, events, companies=workload.COMPANIES, code=ROOT):
    """Events a second, with one worker for each universe, all serving all of them."""
    for universe in universes:
        event_log.append(universe.store, workload.news(events, companies))
    names = ",".join(universe.name for universe in universes)
    total = processed(*universes) + events * len(universes)
    workers = [
        worker(server.url, folder / f"{one.name}.log", names, code=code) for one in universes
    ]
    try:
        return rate(lambda: processed(*universes), total)
    finally:
        for one in workers:
            one.kill()


def delay(client, stream, send):
    """Milliseconds from just before `send` until a blocked reader has the next entry."""
    newest = client.xrevrange(stream, count=1)
    started = time.perf_counter()
    send()
    assert client.xread({stream: newest[0][0] if newest else "0"}, count=1, block=25_000)
    return (time.perf_counter() - started) * 1000


def percentiles(samples):
    return median(samples), quantiles(samples, n=100)[98]
