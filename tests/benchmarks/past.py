"""The commands that read the past, as the record grows tenfold."""

import json
import time
from datetime import UTC, datetime
from functools import partial
from random import Random
from unittest.mock import patch

from tests.benchmarks import rig, workload
from tests.support.events import encode, event
from tests.support.portfolio_mix import holdings
from tests.support.processes import Cli
from tests.support.universe import DrainedUniverse
from worker.audit import past
from worker.audit.explain import explain
from worker.audit.history import history
from worker.store import event_log, retention, signal_index
from worker.store.store import Store

# Each batch, and each file of the archive, holds this many entries. So both grow with the record.
_AT_ONCE = 200
# No later event is about C20, so its history is as long in both records. That of C100 grows.
_QUESTIONS = (
    ("show", "C100"),
    ("history", "C20"),
    ("history", "C100"),
    ("explain", "C100"),
    ("explain", "MA/S6"),
    ("explain", "fund"),
)
_FUNCTIONS = {
    "show": past.as_of,
    "history": lambda store, subject, moment: history(store, subject, until=moment),
    "explain": lambda store, subject, moment: explain(store, subject, as_of=moment),
}


def run(companies=1000, events=8000):
    # Only reads are timed, so nothing waits for the disk while the records are made.
    with rig.scratch_server() as (server, folder), patch("os.fsync"):
        server.client.config_set("appendonly", "no")
        esg = Cli(folder, redis_url=server.url, archive_dir=folder)
        records = [
            _record(server.client, folder, name, companies, count)
            for name, count in (("short", events), ("long", events * 10))
        ]
        print(f"{companies:,} companies, and a record of {events:,} or {events * 10:,} events")
        _compare(esg, records, "in Redis")
        with patch.object(retention, "SEGMENT_ENTRIES", _AT_ONCE):
            for store, _ in records:
                retention.retain(store, days=0)
        _compare(esg, records, "archived")
        lengths = (len(history(store, "C100", until=moment)) for store, moment in records)
        print("the history of C100 grew from {} signals to {}".format(*lengths))
        files = (len(store.segments()) for store, _ in records)
        print("the archive grew from {:,} files to {:,}".format(*files))


def _record(client, folder, name, companies, events):
    """A universe, and the moment at which nine tenths of its record had been applied."""
    universe = DrainedUniverse(client, name, archive_dir=folder)
    log = list(workload.universe(companies))
    log += _with_retractions(_with_holdings(workload.news(events, companies), companies))
    for start in range(0, events, _AT_ONCE):
        if start <= events * 9 // 10:
            moment = datetime.now(UTC)
        event_log.append(universe.store, log[start : start + _AT_ONCE])
        universe.settle()
    signal_index.extend(universe.store)  # A worker does this by itself.
    return universe.store, moment


def _with_holdings(events, companies):
    """A portfolio of 50 companies is stated again after every 1,000 events."""
    random = Random(4)
    for number, made in enumerate(events):
        if number % 1000 == 0:
            held = (f"C{n}" for n in random.sample(range(companies), 50))
            yield encode(holdings("fund", dict.fromkeys(held, 0.02)))
        yield made


def _with_retractions(events):
    """One event in a hundred is taken back."""
    random = Random(3)
    for made in events:
        yield made
        if random.random() < 0.01:
            target, retraction = json.loads(made), event("event.retracted")
            yield encode(retraction | {"data": {name: target[name] for name in ("source", "id")}})


def _compare(esg, records, state):
    for command, subject in _QUESTIONS:
        whole = _growth(
            partial(esg, command, subject, f"--as-of={at.isoformat()}", "--universe", one.universe)
            for one, at in records
        )
        alone = _growth(partial(_ask, command, one, subject, at) for one, at in records)
        print(
            f"{command} {subject} --as-of, {state}: {whole}; without start-up {alone}", flush=True
        )


def _ask(command, store, subject, moment):
    """With a new store, which like a new process has nothing cached."""
    fresh = Store(store.client, store.universe, store.archive.folder.parent)
    return _FUNCTIONS[command](fresh, subject, moment)


def _growth(calls):
    """The best time of the two calls. They take turns, so that both meet the same load."""
    calls = list(calls)
    rounds = [[_seconds(call) for call in calls] for _ in range(rig.ROUNDS)]
    short, long = map(min, zip(*rounds, strict=True))
    return f"{short:.3f} s to {long:.3f} s, {long / short:.2f} times"


def _seconds(call):
    started = time.perf_counter()
    assert call()
    return time.perf_counter() - started
