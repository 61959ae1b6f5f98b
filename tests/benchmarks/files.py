"""Seconds to publish 100,000 rows, and memory on files of up to a million."""

import os
import random
import subprocess
import sys
import time

from tests.benchmarks import rig
from tests.support.processes import LAST_RELEASE, ROOT, environment

ROWS = 100_000
EVENTS = "esg:default:events"
MSCI = "Company Name,Ticker,Country,Sector,Environmental SCORE,Social SCORE,Governance SCORE"


def msci_pillars(path, rows):
    """A company of its own on each row, which is the most work that a row can be."""
    pick = random.Random(1)
    with path.open("w") as file:
        print(MSCI, file=file)
        for n in range(rows):
            ticker, market = f"T{n}" if n % 3 else "", pick.choice(("TH", "MY", "SG"))
            scores = ",".join(f"{pick.uniform(0, 10):.1f}" for _ in "esg")
            print(f"Maker {n} Limited,{ticker},{market},Sector {n % 60},{scores}", file=file)
    return path


def cg_ratings(path, rows):
    with path.open("w") as file:
        print("Symbol,CG Rating", file=file)
        file.writelines(f"T{n},{('Good', '4', '★★★★★')[n % 3]}\n" for n in range(rows))
    return path


def publish(make, rows, code=ROOT):
    """Seconds, CPU seconds and peak megabytes of the command, on a server that syncs each write."""
    with rig.scratch_server() as (server, folder):
        command = [sys.executable, "-m", "worker.cli", "publish", make(folder / "file.csv", rows)]
        started = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            command, env=environment(redis_url=server.url), cwd=code, **quiet
        )
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.05)
            # In place of a worker: publishing waits once the backlog reaches a million.
            if rows > ROWS:
                server.client.xtrim(EVENTS, 10_000)
        _, process.returncode, usage = ended
        seconds = time.perf_counter() - started
        assert process.returncode == 0
        events = server.client.xinfo_stream(EVENTS)["entries-added"]
        assert events >= rows
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{make.__name__}, {rows:,} rows, {events:,} events: {seconds:.1f} s "
        f"({usage.ru_utime + usage.ru_stime:.1f} s of CPU), {megabytes:.0f} MB",
        flush=True,
    )


def run():
    publish(cg_ratings, ROWS)
    publish(msci_pillars, ROWS)
    publish(cg_ratings, 1_000_000)
    with rig.last_release() as code:
        if code:
            print(f"release {LAST_RELEASE}:")
            publish(cg_ratings, ROWS, code)
            publish(msci_pillars, ROWS, code)
