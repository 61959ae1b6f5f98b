"""Guarantee 3 with real workers, a real server and SIGKILL."""

import signal
from random import Random

import pytest

from tests.reference.gpf import assert_matches
from tests.support.events import company, encode, event
from tests.support.mixes import Mix
from tests.support.processes import worker
from tests.support.universe import Universe, eventually

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def backlog(universe, seed):
    events = Mix(Random(seed), companies=400).events(20_000)
    return events, universe.add(events)


def the_busy_one(*workers):
    return eventually(lambda: next((one for one in workers if one.lines("batch")), None))


def assert_exactly_once(universe, events):
    universe.settle(120)
    assert_matches(universe, events)
    universe.assert_queues_are_sound()
    cases = [item["id"] for item in events if item["type"] == "esg.controversy.alert"]
    assert [alert["data"]["causes"][0]["id"] for alert in universe.signals("alert")] == cases
    assert int(universe.client.hget("esg:default:meta", "applied")) == len(events)
    assert universe.dead() == []


def test_the_other_worker_takes_over_from_one_killed_in_mid_backlog(server, tmp_path):
    universe = Universe(server.client)
    with worker(server.url, tmp_path / "a.log") as a, worker(server.url, tmp_path / "b.log") as b:
        a.ready(), b.ready()
        events, last = backlog(universe, 1)
        the_busy_one(a, b).kill()
        stalled = universe.store.position()
        assert stalled.cursor != last
        # The lease runs out after 4 s; the 10 s are the service's promise, not a speed test.
        eventually(lambda: universe.store.position() != stalled, seconds=10)
        assert_exactly_once(universe, events)


def test_a_worker_frozen_past_its_lease_commits_nothing_when_it_resumes(server, tmp_path):
    universe = Universe(server.client)
    with worker(server.url, tmp_path / "a.log") as a, worker(server.url, tmp_path / "b.log") as b:
        a.ready(), b.ready()
        events, _ = backlog(universe, 2)
        frozen = the_busy_one(a, b)
        frozen.signal_all(signal.SIGSTOP)
        the_busy_one(b if frozen is a else a)
        frozen.signal_all(signal.SIGCONT)
        eventually(lambda: frozen.lines("overtaken") or "succeeded" in frozen.log.read_text())
        assert_exactly_once(universe, events)


def test_work_goes_on_after_the_pool_and_then_the_server_are_killed(server, tmp_path):
    universe = Universe(server.client)
    with worker(server.url, tmp_path / "a.log") as only:
        only.ready()
        events, last = backlog(universe, 3)
        for process in the_busy_one(only).descendants():
            process.kill()
        stalled = universe.store.position()
        assert (
            eventually(lambda: (now := universe.store.position()) != stalled and now).cursor != last
        )
        server.kill()
        eventually(lambda: only.lines("watch_failed"))
        server.start()
        assert_exactly_once(universe, events)


def test_an_event_that_kills_its_process_is_dead_lettered_alone(server, tmp_path):
    universe = Universe(server.client)
    good = [item for n in range(20) for item in company(f"C{n}", n / 4, 5, 5)]
    poison = event("vendor.score", "C3", vendor="msci", e=6.66001)
    with worker(server.url, tmp_path / "a.log", app="tests.faults.poisoned_app"):
        universe.add(good[:20], poison, good[20:])
        universe.settle(120)
    [(kept, reason)] = universe.dead()
    assert (kept, "died or hung" in reason) == (encode(poison), True)
    assert_matches(universe, good)
