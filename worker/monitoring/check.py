"""Checks health by the age of the oldest waiting event, since a stuck worker answers a ping."""

from typing import Any

from redis import RedisError

from messages.errors import EsgError
from worker.store import health
from worker.store.address import Address
from worker.store.store import Store


def check(
    store: Store, address: Address, max_age: float, *, backlog_only: bool = False
) -> dict[str, Any]:
    """Report on one universe. If the server does not answer, the report says so."""
    report = {"universe": store.universe, "backlog": None, "backlog_age_seconds": None}
    try:
        found, upgrade = health.backlog(store), health.upgrade(store)
        record = health.record(store)
    except (RedisError, EsgError) as error:
        return report | {"healthy": False, "problem": address.explain(error)}
    age, problem = found["backlog_age_seconds"], None
    if age > max_age:
        cause = "a worker is on it" if found["draining"] else "no worker is on it"
        problem = (
            f"the oldest of {found['backlog']:,} waiting events is {age:g} s old, over the limit "
            f"of {max_age:g} s, and {cause}"
        )
    if (damage := record.pop("problem")) and not backlog_only:
        problem = f"{problem}; {damage}" if problem else damage
    figures = record | {"backlog": found["backlog"], "backlog_age_seconds": age}
    # These need a person's attention, but do not fail the check, as a restart would not help.
    figures |= {name: upgrade[name] for name in ("needs_upgrade", "corrections_waiting", "todo")}
    return report | figures | {"healthy": problem is None, "problem": problem}
