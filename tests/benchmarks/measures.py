"""5,000 companies × 186 LSEG measures loaded and scored, then one changed measure signalled."""

import time
from collections import Counter
from pathlib import Path
from random import Random
from statistics import median

import psutil

from tests.benchmarks import rig
from tests.support.events import encode
from tests.support.lseg_events import defined, listed, measures
from tests.support.processes import worker
from tests.support.universe import Universe
from worker.methodologies.vendors.lseg.formulas.industries import DEFAULT_MAGNITUDES
from worker.store import event_log

COMPANIES = 5000
CHANGES = 15
PER_CATEGORY = {
    "resource_use": 20,
    "emissions": 28,
    "innovation": 20,
    "workforce": 30,
    "human_rights": 8,
    "community": 14,
    "product_responsibility": 10,
    "management": 35,
    "shareholders": 12,
    "csr_strategy": 9,
}
# Every third is a number. The names are about as long as LSEG's.
MEASURES = {
    f"TR.{category}{number}": (category, "yes_no" if number % 3 else "number")
    for category, count in PER_CATEGORY.items()
    for number in range(count)
}
# Percent of companies. As in a global index, the largest country has about a third of them.
COUNTRIES = {"US": 32, "CN": 10, "GB": 7, "JP": 6, "IN": 6, "CA": 5, "AU": 4, "DE": 3, "TH": 2} | {
    f"X{letter}": 1 for letter in "ABCDEFGHIJKLMNOPQRSTUVWXY"
}
# The largest has about a twelfth.
INDUSTRIES = {name: 1 / (rank + 4) for rank, name in enumerate(DEFAULT_MAGNITUDES)}


def profiles(companies=COMPANIES):
    random = Random(1)
    columns = (
        random.choices(list(shares), list(shares.values()), k=companies)
        for shares in (INDUSTRIES, COUNTRIES)
    )
    return {f"C{number}": pair for number, pair in enumerate(zip(*columns, strict=True))}


def reports(companies):
    """Every company gives all 186 values."""
    random = Random(2)
    return {
        name: {measure: reading(random, kind) for measure, (_, kind) in MEASURES.items()}
        for name in companies
    }


def reading(random, kind):
    return random.random() < 0.5 if kind == "yes_no" else round(random.lognormvariate(3, 1), 3)


def load(companies, reported):
    yield from (defined(name, category, kind) for name, (category, kind) in MEASURES.items())
    yield from (listed(name, *profile) for name, profile in companies.items())
    yield from (measures(name, **values) for name, values in reported.items())


def changes(category, peers, reported):
    """Each changes one measure of one company: a new number, or the other answer."""
    random = Random(3)
    for number, name in enumerate(random.sample(peers, CHANGES)):
        measure = f"TR.{category}{number}"
        old = reported[name][measure]
        new = not old if isinstance(old, bool) else reading(random, "number")
        yield encode(measures(name, time=None, **{measure: new}))


def signalled(universe, change):
    """Milliseconds until a reader sees the signals, which come in one commit, and their number."""
    client, stream = universe.client, "esg:default:signals:vendor"
    before = client.xlen(stream)
    delay = rig.delay(client, stream, lambda: client.xadd("esg:default:events", {"event": change}))
    time.sleep(0.3)
    return delay, client.xlen(stream) - before


def run():
    companies = profiles()
    reported = reports(companies)
    events = list(map(encode, load(companies, reported)))
    with rig.scratch_server() as (server, folder), worker(server.url, folder / "w.log") as service:
        service.ready()
        universe, started = Universe(server.client), time.perf_counter()
        event_log.append(universe.store, events)
        universe.settle(600)
        seconds = time.perf_counter() - started
        assert server.client.hlen(universe.store.streams.latest("score")) == COMPANIES
        print(f"loaded and scored in {seconds:.1f} s; {memory(server, service)}")

        for column, category in enumerate(("emissions", "management")):
            [(largest, size)] = Counter(one[column] for one in companies.values()).most_common(1)
            peers = [name for name, one in companies.items() if one[column] == largest]
            results = [signalled(universe, one) for one in changes(category, peers, reported)]
            delays, signals = zip(*results, strict=True)
            print(
                f"one {category} measure among {size:,} peers: median {median(delays):.0f} ms, "
                f"slowest {max(delays):.0f} ms, {median(signals):,} vendor signals (median)"
            )


def memory(server, service):
    """The sum of each process's own peak, which is more than they ever held together."""

    def peak(pid):
        status = Path(f"/proc/{pid}/status")
        if not status.exists():  # only Linux keeps the peak
            return psutil.Process(pid).memory_info().rss / 1e6
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    workers = sum(peak(process.pid) for process in (service.process, *service.descendants()))
    return (
        f"peak memory {workers:,.0f} MB in the worker and {peak(server.process.pid):,.0f} in Redis"
    )
