"""The console's pages at 15,000 companies, beside a file that it serves unchanged."""

import time
from datetime import UTC, datetime
from statistics import median

import psutil

from tests.benchmarks import rig, workload
from tests.benchmarks.desk import holdings
from tests.support.events import encode, event
from tests.support.processes import worker
from tests.support.web import serving
from worker.store import deliveries, event_log

PAGES = (
    *("/companies", "/companies?q=บริษัท+77&sort=best", "/company?id=C77", "/history?id=C77"),
    *("/explain?id=C77", "/sectors", "/sector?id=MA/S7", "/portfolios"),
    *("/portfolio?id=FUND&benchmark=INDEX", "/portfolio?id=INDEX", "/screen", "/bonds"),
    *("/deliveries", "/matches", "/live", "/operations"),
)


def details():
    """Two names for every company, and a bond for every sixteenth."""
    for number in range(workload.COMPANIES):
        subject = f"C{number}"
        yield event("company.updated", subject, name=f"บริษัท ตัวอย่าง {number} จำกัด")
        yield event("company.updated", subject, name=f"Example {number}", ids={"ticker": subject})
        if number % 16 == 0:
            terms = {"rating": "A", "maturity": 1 + number % 29, "spread_bps": number % 300}
            yield event("bond.updated", f"B{number}", issuer=subject, **terms)


def run():
    with rig.scratch_server() as (server, folder):
        universe = rig.load(server, folder)
        with worker(server.url, folder / "news.log", "default"):
            event_log.append(universe.store, map(encode, details()))
            universe.send(holdings("FUND", 300), holdings("INDEX", 2000))
            since = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
            deliveries.send_batch(universe.store, list(workload.news(1000)), "submit", "", 60)
            universe.settle(600)
        with serving(folder, server.url) as (client, service):
            processes = [psutil.Process(one.process.pid) for one in (service, server)]

            def measure(path):
                """Milliseconds on the clock, and of the web server's and Redis's CPU."""
                cpu = -sum(sum(one.cpu_times()[:2]) for one in processes)
                started = time.perf_counter()
                client.get(path).raise_for_status()
                seconds = time.perf_counter() - started
                cpu += sum(sum(one.cpu_times()[:2]) for one in processes)
                return seconds * 1000, cpu * 1000

            _, cpu = measure("/companies")
            print(f"the server's first reading of the companies: {cpu:.0f} ms of CPU")
            # A page that reads the whole universe is kept until that changes, so its first time
            # is the one to judge. The last page's period holds the first load of every company.
            changes = (f"/?since={since}", f"/?since={since}&portfolio=FUND", "/")
            for path in ("/static/console.css", *PAGES, *changes):
                first, *later = (measure(path) for _ in range(4))
                clock, cpu = map(median, zip(*later, strict=True))
                print(
                    f"{path}: {clock:.0f} ms, {cpu:.0f} ms of CPU "
                    f"(the first time: {first[0]:.0f} and {first[1]:.0f})",
                    flush=True,
                )
