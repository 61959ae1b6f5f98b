"""Guarantee 1: any mix, repeated, shuffled and cut anyhow, ends at the from-scratch signals."""

from collections import Counter
from random import Random

import pytest

from messages import EVENT_TYPES, SIGNAL_TYPES
from tests.reference import gpf
from tests.reference.facts import standing_events
from tests.support.detail_mix import DetailMix
from tests.support.events import case, event, flatten
from tests.support.from_scratch import (
    alerts,
    assert_every_stream_matches,
    assert_vendors_match,
    deliver,
)
from tests.support.green import GreenMix
from tests.support.lseg_events import LsegMix
from tests.support.mixes import DATES, CaseMix, Mix
from tests.support.portfolio_mix import PortfolioMix, WholeMix
from tests.support.universe import NEWS, DrainedUniverse
from worker.audit.verify import verify

pytestmark = pytest.mark.integration

# A method's own mix makes its events collide more often than the whole one does.
SEEDS = {Mix: 40, CaseMix: 6, DetailMix: 12, LsegMix: 16, GreenMix: 16, PortfolioMix: 12}


def seeds(count):
    """`make test` runs the first third, and `make test-slow` the rest."""
    return [_param(seed, count, seed) for seed in range(count)]


def seeded(counts):
    return [_param(seed, n, kind, seed) for kind, n in counts.items() for seed in range(n)]


def _param(seed, count, *values):
    return pytest.param(*values, marks=[pytest.mark.slow] if seed >= count / 3 else [])


def screen(floor):
    return event("policy.changed", time=DATES[-1], lseg={"esgc_floor": floor})


@pytest.fixture
def fund(real_client, seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr("worker.processing.drain.MAX_CACHED_ROWS", 100)
    return DrainedUniverse(real_client)


@pytest.mark.parametrize(("kind", "seed"), seeded(SEEDS))
def test_each_method_equals_a_from_scratch_computation(fund, kind, seed):
    mix = kind(Random(seed))
    batches = mix.delivered(mix.events(mix.pick((40, 150, 250))))
    deliver(
        fund,
        mix,
        batches,
        gpf.assert_matches if kind in (Mix, CaseMix) else assert_every_stream_matches,
    )


@pytest.mark.parametrize("seed", seeds(8))
def test_all_methods_together_equal_a_from_scratch_computation_and_verify(fund, seed):
    mix = WholeMix(Random(seed))
    events = [*mix.events(mix.pick((120, 400))), screen(45 if seed % 2 else 0)]
    deliver(fund, mix, mix.delivered(events), assert_every_stream_matches)
    assert not verify(fund.store).differences


@pytest.mark.parametrize("seed", seeds(3))
def test_after_retractions_every_result_is_that_of_a_universe_without_the_events(fund, seed):
    mix = WholeMix(Random(seed))
    batches = mix.delivered(mix.events(200))
    deliver(fund, mix, batches, lambda *_: None)
    never = DrainedUniverse(fund.client, "never")
    never.send(standing_events(flatten(batches)))
    for stream in SIGNAL_TYPES.keys() - NEWS:
        got, wanted = fund.latest(stream), never.latest(stream)
        assert {subject: got.get(subject) for subject in wanted} == wanted
        withdrawn = {got[subject]["status"] for subject in got.keys() - wanted.keys()}
        assert withdrawn <= {"removed", "unscored"}


def test_the_whole_mix_has_every_event_type_that_a_result_reads():
    mix = WholeMix(Random(0))
    scoring = {kind for kind in EVENT_TYPES if not kind.startswith("esg.match.")}
    assert {item["type"] for item in flatten(mix.delivered(mix.events(2000)))} == scoring


@pytest.mark.parametrize("seed", seeds(2))
def test_each_single_event_reaches_all_that_it_changes(fund, seed):
    """In a large batch, one event can hide that another failed to reach a result."""
    mix = WholeMix(Random(seed))
    start = [*mix.catalogue(), *mix.events(100), screen(45 * seed)]
    singles = [[item | {"time": "2026-01-01T00:00:00Z"}] for item in mix.changes(30)]
    mix.random.shuffle(singles)
    deliver(fund, mix, [start, *singles], assert_every_stream_matches, chance=1)


@pytest.mark.parametrize("seed", seeds(3))
def test_cases_that_age_year_by_year_reach_the_vendors_blocks(universe, seed):
    mix = DetailMix(Random(seed))
    events = mix.events(40)
    for item in events:  # they are dated again below, and a review may not be in the future
        item["data"].pop("reviewed", None)
    log = [item | {"time": "1980-01-01T00:00:00Z"} for item in events[:-40]]
    universe.send(log)
    for year, news in enumerate(events[-40:], 1982):
        name = mix.pick(mix.companies[:6])
        for item in (news, mix.make_concluded_case(name), mix.make_tick(name)):
            log.append(item | {"time": f"{year}-01-01T00:00:00Z"})
            universe.add(log[-1])
            universe.settle()
            assert_vendors_match(universe, log)
    gpf.assert_matches(universe, log)


@pytest.mark.parametrize(("kind", "seed"), seeded({Mix: 8, DetailMix: 1, LsegMix: 6, WholeMix: 4}))
def test_alerts_are_the_same_however_batches_fall(real_client, kind, seed):
    mix = kind(Random(seed))
    events = list(flatten(mix.delivered(mix.events(120))))
    # Newer than any rating, and once companies are scored, so that some cases move a score.
    for number in range(40):
        late = case(
            mix.pick(mix.companies), f"n{number}", pillar=mix.pick("esg"), time="2026-01-01"
        )
        events.insert(mix.random.randint(len(events) // 2, len(events)), late)
    alone, whole = DrainedUniverse(real_client, "alone"), DrainedUniverse(real_client, "whole")
    alone.drainer = alone.new_process(batch_size=1)
    for universe in (alone, whole):
        universe.send(events)

    assert alerts(alone) == alerts(whole)
    stated = {item["id"] for item in events if item["type"] == "esg.controversy.alert"}
    causes = Counter(alert["data"]["causes"][0]["id"] for alert in whole.signals("alert"))
    retracted = {item["data"]["id"] for item in events if item["type"] == "esg.event.retracted"}
    assert {causes[name] for name in stated - retracted} == {1}
    assert "downgrading" in {alert["kind"] for _, alert in alerts(whole)}
