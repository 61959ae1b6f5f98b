"""A process keeps summaries of cases in memory. No result may depend on what it remembers."""

import json
from random import Random

import pytest

from tests.methodologies.test_equals_from_scratch import screen, seeds
from tests.support.events import case, company, encode, event, flatten
from tests.support.from_scratch import assert_every_stream_matches, deliver
from tests.support.portfolio_mix import WholeMix
from tests.support.universe import DrainedUniverse
from worker.audit.verify import verify
from worker.engine.batch import Batch, Engine
from worker.engine.intake import Entry
from worker.engine.state import EmptySource, State
from worker.methodologies.controversies.formulas.timeline import Spans
from worker.methodologies.graph import GRAPH

ARRIVED = 1_790_000_000_000_000


class TangledMix(WholeMix):
    """Many cases of a few companies that every vendor covers, which merge and share case ids."""

    def __init__(self, random):
        super().__init__(random, companies=6)

    def changes(self, count):
        makers = [self.make_case] * 12 + [self.make_concluded_case] * 3
        makers += [self.make_vendor_score, self.make_rating, self.make_criteria, self.make_counts]
        makers += [self.make_tick, self.make_policy, self.make_method_policy, self.make_takeover]
        return [self.pick(makers)(self.pick(self.companies[1:])) for _ in range(count)]

    def make_takeover(self, _):
        name = self.pick(self.companies[4:])
        return self.event("company.merged", name, into=self.pick(("C3", self.elder(name))))

    def make_case(self, name):
        alert = super().make_case(name)
        alert["data"]["case_id"] = self.pick("abcdefghij")
        return alert


class Process(EmptySource):
    """An engine over rows that it stores as a server would."""

    def __init__(self):
        self.stored = {}
        self.restart()

    def fetch(self, table, keys):
        return [self.stored.get(table, {}).get(key) for key in keys]

    def fetch_all(self, table):
        return {key: raw for key, raw in self.stored.get(table, {}).items() if raw}

    def rows(self, table):
        return {key: json.loads(raw) for key, raw in self.fetch_all(table).items()}

    def restart(self):
        self.state = State(self)

    def compute(self, events):
        entries = [Entry(f"{n}-0", encode(one), ARRIVED) for n, one in enumerate(flatten(events))]
        return Engine(GRAPH, "test", self.state).process(Batch.of(entries))

    def commit(self, events, most_rows=None):
        outcome, writes = self.compute(events), self.state.writes("state:")
        for table, rows in writes.items():
            self.stored.setdefault(table, {}).update(rows)
        for signal in outcome.signals:
            self.stored.setdefault(f"latest:{signal.stream}", {})[signal.subject] = signal.body
        self.state.keep(most_rows)
        return outcome


def bodies(outcome):
    return [signal.body for signal in outcome.signals]


@pytest.mark.parametrize("seed", seeds(6))
def test_a_process_that_undoes_batches_and_drops_rows_agrees_with_a_new_one(seed):
    mix = TangledMix(Random(seed))
    warm, cold = Process(), Process()
    for batch in mix.delivered([*mix.events(200), screen(45 * (seed % 2))]):
        if mix.some(undone=True):
            changes = mix.changes(8)
            warm.compute([changes, mix.pick(([], batch)), mix.retractions(changes + batch)])
            warm.state.rollback()
        cold.restart()
        outcome = warm.commit(batch, mix.pick((None, None, 10**6, 1)))
        assert (bodies(outcome), outcome.dead) == (bodies(cold.commit(batch)), [])
    for table in warm.stored | cold.stored:
        assert warm.rows(table) == cold.rows(table), table


@pytest.mark.integration
@pytest.mark.parametrize("seed", seeds(6))
def test_tangled_cases_equal_a_from_scratch_computation(real_client, seed):
    mix, fund = TangledMix(Random(seed)), DrainedUniverse(real_client)
    deliver(fund, mix, mix.delivered(mix.events(150)), assert_every_stream_matches, chance=0.1)
    assert not verify(fund.store).differences


def test_an_event_that_fails_halfway_into_a_summary_leaves_no_trace(monkeypatch):
    add = Spans.add

    def fail_on_severe(spans, span):
        add(spans, span)
        assert not span.severe

    warm, cold = Process(), Process()
    start = [company("A", 8, 8, 8, time="2020-01-01"), case("A", "a", severity="moderate")]
    for process in (warm, cold):
        process.commit(start)
    with monkeypatch.context() as patch:
        patch.setattr(Spans, "add", fail_on_severe)
        assert len(warm.commit([case("A", "b")]).dead) == 1
    later = [event("vendor.score", "A", vendor="msci", s=7.9)]
    assert bodies(warm.commit(later)) == bodies(cold.commit(later))


def test_a_case_that_leaves_a_computed_issue_is_deducted_from_then_on(universe):
    """It is new to the provisional cases, and costs 0.4 × 5. E is 4 + 0.6 × (8 − 2)."""
    sides = {"key_issue": "water_stress", "exposure": 5, "management": 6}
    spill = {"pillar": "e", "structural": True}
    universe.send(
        company("ZERO", 0, 0, 0),
        company("A", 8, 8, 8, time="2025-01-01"),
        event("msci.issue", "A", time="2025-01-01", **sides),
        case("A", time="2024-06-01", key_issue="water_stress", **spill),
        case("A", time="2025-06-01", key_issue="carbon_emissions", **spill),
    )
    assert universe.latest("score")["A"]["e"] == 7.6
