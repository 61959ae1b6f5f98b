"""Loading many cases for one company of each kind, and many bonds for one issuer."""

import time
from datetime import date, timedelta
from random import Random

from tests.benchmarks import rig
from tests.support.events import assessment, case, company, event
from tests.support.lseg_events import CATEGORIES, defined, listed, measures
from tests.support.processes import worker
from tests.support.universe import Universe

SIZES = (1000, 3000, 10_000)
START = "2015-01-01"
YEARS = range(2015, 2026)
# By key issue: its pillar, and its criterion in Vigeo Eiris's method.
ISSUES = {
    "water_stress": ("e", "water"),
    "carbon_emissions": ("e", "energy"),
    "labor_management": ("s", "social_dialogue"),
    "health_safety": ("s", "health_safety"),
    "business_ethics": ("g", "corruption"),
    "board": ("g", "board_of_directors"),
}


def cases(subject, count, updated=0.0):
    """Ten years of news in order. An updated case is opened, and concluded within half a year."""
    random, news = Random(count), []
    for number in range(count):
        day = date(2016, 1, 1) + timedelta(days=number * 3470 // count)
        issue = random.choice([*ISSUES, None])
        data = {"pillar": ISSUES[issue][0], "key_issue": issue} if issue else {}
        data["severity"] = random.choice(("minor", "moderate", "severe"))
        states = [(day, random.choice(("ongoing", "concluded")))]
        if random.random() < updated:
            states = [(day, "ongoing"), (day + timedelta(random.randint(1, 180)), "concluded")]
        news += [
            case(subject, f"case-{number}", time=str(when), status=status, **data)
            for when, status in states
        ]
    return sorted(news, key=lambda one: one["time"])


# Each function gives the events that prepare a company, and those that are timed.


def new_cases(subject, count):
    return company(subject, 7, 7, 7, time=START), cases(subject, count)


def updated_cases(subject, count):
    return company(subject, 7, 7, 7, time=START), cases(subject, count, updated=1)


def carried_cases(subject, count):
    old = f"{subject}-old"
    start = [company(name, 7, 7, 7, time=START) for name in (subject, old)]
    merger = event("company.merged", old, time="2015-06-01", into=subject)
    return [start, merger], cases(old, count, updated=0.2)


def msci_key_issue_cases(subject, count):
    def rating(year):
        issues = {name: {"weight": 0.1, "score": 5 + year % 3} for name in ISSUES}
        figures = {"e": 5 + year % 3, "s": 6, "g": 6, "key_issues": issues}
        return event("vendor.score", subject, time=f"{year}-02-01", vendor="msci", **figures)

    start = [company(subject, 7, 7, 7, time=START), *map(rating, YEARS)]
    return start, cases(subject, count, updated=0.2)


def msci_computed_issue_cases(subject, count):
    start, news = msci_key_issue_cases(subject, count)
    sides = {"key_issue": "water_stress", "exposure": 5, "management": 6}
    return [start, event("msci.issue", subject, time=START, **sides)], news


def vigeo_criteria_cases(subject, count):
    def assessed(year):
        criteria = {name: {"score": 60 + year % 3} for _, name in ISSUES.values()}
        data = {"framework": "food", "criteria": criteria}
        return event("vigeo.assessment", subject, time=f"{year}-02-01", **data)

    weights = {name: {"weight": 1} for _, name in ISSUES.values()}
    start = [listed(subject, time=START), event("vigeo.framework", "food", criteria=weights)]
    return [start, *map(assessed, YEARS)], cases(subject, count, updated=0.2)


def lseg_measure_cases(subject, count):
    """The ESGC screen is on, so each alert needs the company's count of cases and its rank."""
    start = [event("policy.changed", lseg={"esgc_floor": 1}), listed(subject, time=START)]
    start += [defined(name, name, time=START) for name in CATEGORIES]
    for year in YEARS[-4:-1]:
        start.append(measures(subject, year, f"{year + 1}-02-01", **dict.fromkeys(CATEGORIES, 1)))
    return start, cases(subject, count, updated=0.2)


def bonds(subject, count):
    days = (date(2030, 1, 1) + timedelta(days=number) for number in range(count))
    issued = [
        event("bond.updated", f"{subject}-{d}", issuer=subject, maturity=str(d)) for d in days
    ]
    return [company(subject, 7, 7, 7, time=START), assessment(subject, 7, 7, 7, 7, 7)], issued


KINDS = (
    new_cases,
    updated_cases,
    carried_cases,
    msci_key_issue_cases,
    msci_computed_issue_cases,
    vigeo_criteria_cases,
    lseg_measure_cases,
    bonds,
)


def run():
    with rig.scratch_server() as (server, folder), worker(server.url, folder / "worker.log"):
        universe = Universe(server.client)
        universe.send(event("clock.ticked", time="2026-01-01"))
        for make in KINDS:
            each = []
            for count in SIZES:
                subject = f"{make.__name__}-{count}"
                start, timed = make(subject, count)
                universe.send(start)
                started = time.perf_counter()
                universe.add(timed)
                universe.settle(1800)
                seconds = time.perf_counter() - started
                each.append(seconds / count)
                name = make.__name__.replace("_", " ")
                print(f"{count:,} {name}: {seconds:.1f} s, {each[-1] / each[0]:.2f} times each")
        assert not universe.dead(), universe.reasons()[:3]
        size = len(server.client.hget("esg:default:latest:credit", subject))
        print(f"the credit signal of an issuer with {count:,} bonds: {size / 1000:.0f} kB")
