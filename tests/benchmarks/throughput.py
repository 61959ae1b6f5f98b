"""Events per second from a backlog, beside the last release, a task per event and Bytewax."""

import signal
import subprocess
import sys
from functools import partial
from importlib.util import find_spec
from statistics import median

from celery import Celery

from tests.benchmarks import rig, workload
from tests.support.processes import LAST_RELEASE, ROOT, Service, environment, worker
from tests.support.universe import Universe, eventually
from worker.store import event_log

EVENTS = 100_000


def ours(code=ROOT):
    with rig.scratch_server() as (server, folder):
        return rig.backlog_rate(
            server, folder, [rig.load(server, folder, code=code)], EVENTS, code=code
        )


def task_per_event(events=3000):
    with rig.scratch_server() as (server, folder):
        with Celery(broker=server.url, set_as_current=False) as producer:
            for raw in workload.news(events):
                producer.send_task("baseline.score", [raw.decode()], queue="baseline")
        with worker(server.url, folder / "worker.log", app=rig.BASELINE_APP):
            return rig.rate(lambda: server.client.xlen("baseline:signals"), events)


def bytewax():
    with rig.scratch_server() as (server, folder):
        store, recovery = Universe(server.client).store, folder / "recovery"
        recovery.mkdir()
        subprocess.run([sys.executable, "-m", "bytewax.recovery", recovery, "1"], check=True)
        command = [sys.executable, "-m", "bytewax.run", "tests.benchmarks.dataflow:flow"]
        command += ["-r", recovery, "-s", "1", "-b", "0"]

        def progress():
            return int(server.client.get("bytewax:done") or 0)

        loaded = len(event_log.append(store, workload.universe()))
        with Service(command, folder / "flow.log", environment(redis_url=server.url), ROOT) as flow:
            eventually(lambda: progress() == loaded, 600)
            flow.signal_all(signal.SIGSTOP)
            event_log.append(store, workload.news(EVENTS))
            flow.signal_all(signal.SIGCONT)
            return rig.rate(progress, loaded + EVENTS)


def run():
    with rig.last_release() as code:
        compare({f"release {LAST_RELEASE}": partial(ours, code)} if code else {})


def compare(peers):
    peers["one Celery task per event"] = task_per_event
    if find_spec("bytewax"):
        peers["Bytewax"] = bytewax
    else:
        print("Bytewax is not installed, so it is left out: pip install '.[bench]'")
    ratios = {name: [] for name in peers}
    for number in range(1, rig.ROUNDS + 1):
        mine = ours()
        theirs = {name: measure() for name, measure in peers.items()}
        for name, value in theirs.items():
            ratios[name].append(mine / value)
        beside = "; ".join(f"{name} {value:,.0f}" for name, value in theirs.items())
        print(f"round {number}: {mine:,.0f} events/s; {beside}", flush=True)
    for name, values in ratios.items():
        print(f"median: {median(values):.2f} times {name}")
