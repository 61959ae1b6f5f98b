"""The analyst's desk at 15,000 companies. A period's cost is compared with the whole record's."""

import time
from datetime import UTC, datetime
from functools import partial

from tests.benchmarks import rig, workload
from tests.support.events import event
from tests.support.processes import Cli, worker
from worker.reports.desk.changes import changes
from worker.reports.desk.origins import origins
from worker.reports.desk.portfolio import portfolio
from worker.reports.desk.reading import read
from worker.reports.desk.screen import screen
from worker.reports.pdf.report import report
from worker.store import event_log

EVENTS = 1000
# What `esg changes` lists by default.
LISTED = {"moved": slice(10), "newly_scored": slice(20)}


def measure(name, work):
    """The best of three runs, in seconds."""
    times = []
    for _ in range(3):
        started, cpu = time.perf_counter(), time.process_time()
        work()
        times.append((time.perf_counter() - started, time.process_time() - cpu))
    seconds, cpu = min(times)
    print(f"{name}: {seconds:.2f} s ({cpu:.2f} s of this process's CPU)", flush=True)
    return seconds


def holdings(name, count):
    listed = [{"id": f"C{number * 7}", "value": 1e6} for number in range(count)]
    return event("portfolio.holdings", name, currency="THB", holdings=listed)


def run():
    with rig.scratch_server() as (server, folder):
        first = datetime.now(UTC)
        universe = rig.load(server, folder)
        store = universe.store
        with worker(server.url, folder / "news.log", "default"):
            universe.send(holdings("FUND", 300), holdings("INDEX", 2000))
            since = datetime.now(UTC)
            event_log.append(store, workload.news(EVENTS))
            universe.settle(600)
        found = changes(store, since)
        print(f"{EVENTS:,} events: {len(found.companies)} changes and {len(found.cases)} cases")
        period = measure("changes of that period", lambda: changes(store, since, parts=LISTED))
        whole = measure("changes since the first load", lambda: changes(store, first, parts=LISTED))
        print(f"the period takes {period / whole:.1%} of the whole record's time")
        esg = Cli(folder, redis_url=server.url)
        measure(
            "`esg changes`, with its start", lambda: esg("changes", "--since", since.isoformat())
        )
        measure("`esg changes --help`, the start alone", lambda: esg("changes", "--help"))
        measure("300 holdings against 2,000", lambda: read(store, portfolio, "FUND", "INDEX"))
        measure("screen", lambda: read(store, screen))
        measure("origins", lambda: read(store, origins, "C100"))
        reports(store, esg, folder)


def reports(store, esg, folder):
    """Each kind of report, and then the whole command."""
    for subject, benchmark in (("C100", None), ("MA/S6", None), ("FUND", "INDEX")):
        measure(f"report on {subject}", partial(report, store, subject, benchmark=benchmark))
        options = ["--output", folder / "report.pdf"] + ["--benchmark", benchmark] * bool(benchmark)
        measure(
            f"`esg report {subject}`, with its start", partial(esg, "report", subject, *options)
        )
