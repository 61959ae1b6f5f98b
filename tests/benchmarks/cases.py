"""Loading many cases for one company, and many bonds for one issuer."""

import time
from datetime import date, timedelta
from random import Random

from tests.benchmarks import rig
from tests.support.events import assessment, case, company, event
from tests.support.processes import worker
from tests.support.universe import Universe

SIZES = (1000, 3000, 10_000)


def cases(subject, count):
    """Ten years of cases, of which half are concluded."""
    random = Random(count)
    for number in range(count):
        yield case(
            subject,
            f"case-{number}",
            time=str(date(2016, 1, 1) + timedelta(days=number * 3650 // count)),
            pillar=random.choice("esg"),
            severity=random.choice(("minor", "moderate", "severe")),
            status=random.choice(("ongoing", "concluded")),
        )


def bonds(subject, count):
    yield assessment(subject, 7, 7, 7, 7, 7)
    for number in range(count):
        maturity = str(date(2030, 1, 1) + timedelta(days=number))
        yield event("bond.updated", f"{subject}-{number}", issuer=subject, maturity=maturity)


def run():
    with rig.scratch_server() as (server, folder), worker(server.url, folder / "worker.log"):
        universe = Universe(server.client)
        for make in (cases, bonds):
            seconds = []
            for count in SIZES:
                subject = f"{make.__name__}-{count}"
                universe.send(company(subject, 7, 7, 7, time="2015-01-01"))
                events, started = list(make(subject, count)), time.perf_counter()
                universe.add(events)
                universe.settle(1800)
                seconds.append(time.perf_counter() - started)
                each = seconds[-1] / count / (seconds[0] / SIZES[0])
                print(f"{count:,} {make.__name__}: {seconds[-1]:.1f} s, {each:.2f} times each")
        size = len(server.client.hget("esg:default:latest:credit", subject))
        print(f"the credit signal of an issuer with {count:,} bonds: {size / 1000:.0f} kB")
