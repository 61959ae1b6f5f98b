"""The health report of a test's universe."""

from worker.monitoring.check import check
from worker.store.address import Address


def report(universe):
    return check(universe.store, Address("redis://127.0.0.1"), max_age=60)
