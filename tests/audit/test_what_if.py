from random import Random

import pytest

from messages import SIGNAL_TYPES
from tests.support import paper
from tests.support.events import case, company, encode, event, flatten
from tests.support.portfolio_mix import EVERY_MIX
from tests.support.universe import DrainedUniverse, content
from worker.audit.what_if import what_if
from worker.store.store import Store

pytestmark = pytest.mark.integration


def ask(store, *events):
    return what_if(store, [encode(item) for item in flatten(events)])


NEWS = ("alert", "notice")


def results(universe):
    streams = (stream for stream in SIGNAL_TYPES if stream not in NEWS)
    return {(s, subject): data for s in streams for subject, data in universe.latest(s).items()}


@pytest.mark.parametrize("seed", range(8))
def test_it_gives_what_publishing_gives_and_writes_nothing(real_client, seed):
    mix, universe = (
        EVERY_MIX[seed // 2 % len(EVERY_MIX)](Random(seed)),
        DrainedUniverse(real_client),
    )
    events = mix.events(140)
    proposed = [*events[-30:], events[0], b"not json"]
    universe.send(events[:-50])
    universe.add(events[-50:-30])
    if seed % 2:
        universe.settle()

    keys = set(real_client.keys())
    writes = real_client.info("persistence")["rdb_changes_since_last_save"]
    answer = ask(universe.store, proposed)
    assert real_client.info("persistence")["rdb_changes_since_last_save"] == writes
    assert set(real_client.keys()) == keys

    universe.settle()
    before, earlier = results(universe), {name: len(universe.signals(name)) for name in NEWS}
    dead = len(universe.dead())
    universe.send(proposed)
    reasons = universe.reasons()[dead:]
    assert {
        (e.stream, e.subject): (e.before, e.after) for e in answer.effects if e.stream not in NEWS
    } == {
        name: (before.get(name), after)
        for name, after in results(universe).items()
        if after != before.get(name)
    }
    for name, count in earlier.items():
        assert [(e.subject, e.after) for e in answer.effects if e.stream == name] == [
            (signal["subject"], content(signal)) for signal in universe.signals(name)[count:]
        ]
    assert (answer.waiting, answer.duplicates) == (0 if seed % 2 else 20, 1)
    assert answer.applied == 31 - len(reasons)
    assert [refusal.reason for refusal in answer.refused] == reasons
    assert answer.refused[-1].index == 31


def test_it_says_who_crosses_a_threshold_and_by_how_much(universe):
    universe.send(paper.three_companies())
    answer = ask(
        universe.store,
        event("policy.changed", valuation={"high_risk_below": 4.5}),
        event("screening.changed", "GG", rule="gambling", active=True),
    )
    crossing = {effect.subject: effect for effect in answer.effects if effect.crosses}
    assert {name: effect.crosses for name, effect in crossing.items()} == {
        "GG": ("acceptable", "excluded"),
        "SS": ("moderate_high", "acceptable"),
    }
    moved = {shift.field: shift.by for shift in crossing["SS"].shifts}
    assert (moved["adjustment_bps"], moved["adjusted_target_price"]) == (-25, 3.4)


def test_it_reads_one_commit_though_a_worker_commits_between_any_two_reads(universe):
    universe.send(company("A", 5, 5, 5), company("B", 0, 1, 5))
    lowest = iter(range(1, 100))

    class Busy(Store):
        def fetch(self, table, keys):
            universe.send(event("vendor.score", "B", vendor="msci", e=next(lowest) / 10))
            return super().fetch(table, keys)

    proposed = event("cg.rating", "A", stars=5)
    answer = ask(Busy(universe.client, "default"), proposed)
    assert answer.effects
    assert answer == ask(universe.store, proposed)


def test_it_ends_though_every_commit_brings_a_row_that_it_needs(universe):
    universe.send([company(f"C{number}", 5, 5, 5) for number in range(60)], company("LOW", 0, 0, 0))
    names = (f"C{number}" for number in range(60))

    class Busy(Store):
        def position(self):
            universe.send(case(next(names)))
            return super().position()

    proposed = event("policy.changed", controversy={"default_share": 1})
    answer = ask(Busy(universe.client, "default"), proposed)
    assert {effect.after["s"] for effect in answer.effects if effect.stream == "score"} == {5.2}
