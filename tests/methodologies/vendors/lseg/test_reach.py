"""Exactly what LSEG's events recompute, and how often."""

from collections import Counter
from unittest.mock import patch

import pytest

from tests.reference.lseg import CATEGORIES
from tests.support.events import case, company, event
from tests.support.lseg_events import BANKS, categories, defined, listed, measures

PROFILES = {
    "B1": (BANKS, "TH"),
    "B2": (BANKS, "TH"),
    "B3": (BANKS, "SG"),
    "C1": ("Coal", "TH"),
    "C2": ("Coal", "SG"),
}
RANKS, OFFENDERS = "lseg-category-ranks", "lseg-controversy-ranks"


@pytest.fixture
def peers(universe):
    """Each category has one measure, on which B1 is worst and C2 best. MSCI alone covers M."""
    universe.send(
        [defined(category, category) for category in CATEGORIES],
        [listed(name, *profile) for name, profile in PROFILES.items()],
        [
            measures(name, year, **dict.fromkeys(CATEGORIES, number))
            for number, name in enumerate(PROFILES)
            for year in (2024, 2025)
        ],
        company("M", 5, 5, 5),
    )
    return universe


def runs(universe, events):
    """How often each rule ran for each key, with the events in one batch."""
    universe.add(events)
    with patch("worker.processing.batch_log.report") as report:
        universe.drainer.drain("test")
    [call] = report.call_args_list
    return {node: Counter(keys) for node, keys in call.args[0].recomputed.items()}


@pytest.mark.parametrize(
    ("change", "group", "moved"),
    [
        ({"emissions": 1.5}, "2025/emissions/banking services", {"B1", "B2"}),
        ({"management": 9}, "2025/management/TH", {"B1", "B2", "C1"}),
        ({"year": 2024, "workforce": 9}, "2024/workforce/banking services", {"B1", "B2", "B3"}),
    ],
)
def test_a_measure_ranks_its_own_category_group_and_year(peers, change, group, moved):
    signals = peers.send(measures("B1", **change))
    assert peers.recomputed[RANKS] == {group}
    assert peers.recomputed["lseg-rating"] == moved
    assert {subject for stream, subject in signals if stream == "vendor"} == moved


def test_a_measure_that_passes_no_peer_stops_at_the_ranking(peers):
    assert peers.send(measures("B1", emissions=0.5)) == {}
    assert peers.recomputed["lseg-rating"] == {"B1"}


def test_a_new_industry_ranks_both_groups_and_no_country(peers):
    peers.send(event("company.updated", "B1", industry_group="Coal"))
    assert {group.split("/")[2] for group in peers.recomputed[RANKS]} == {
        "banking services",
        "coal",
    }


def test_weights_reach_their_industry_and_rank_nothing(peers):
    peers.send(event("lseg.weights", "Coal", weights=dict.fromkeys(CATEGORIES, 1)))
    assert peers.recomputed["lseg-rating"] == {"C1", "C2"}
    assert RANKS not in peers.recomputed


def test_a_changed_definition_ranks_its_own_category(peers):
    peers.send(defined("emissions", "emissions", polarity="negative"))
    assert {group.split("/")[1] for group in peers.recomputed[RANKS]} == {"emissions"}


def test_a_new_fiscal_year_reaches_only_the_year_that_it_makes_definitive(peers):
    peers.send(categories("B1", 50, 2021), categories("B2", 50, 2022))
    signals = peers.send(categories("C1", 50, 2026))
    assert peers.recomputed["lseg-filing"] == {"2026/C1", "2021/B1"}
    assert signals["vendor", "B1"]["lseg"]["history"][-1]["definitive"]


def test_a_stated_category_ranks_nothing(peers):
    peers.send(categories("B2", {"emissions": 70}))
    assert peers.recomputed["lseg-rating"] == {"B2"}
    assert RANKS not in peers.recomputed


def test_a_case_ranks_its_industrys_offenders_and_scores_no_peer(peers):
    peers.send(case("B2"), case("C1"))
    peers.send(case("B1"), case("B1", "c2"))
    assert peers.recomputed[OFFENDERS] == {"2025/banking services"}
    assert peers.recomputed["vendor"] == {"B1", "B2"}
    assert peers.recomputed["company"] == {"B1"}
    assert not {RANKS, "lseg-rating", "lseg-screen"} & peers.recomputed.keys()


def test_a_case_at_a_company_that_lseg_does_not_cover_runs_nothing_of_lsegs(peers):
    signals = peers.send(case("M"))
    assert ("alert", "M") in signals
    assert not [node for node in peers.recomputed if node.startswith(("lseg", "vendor"))]


def test_a_batch_ranks_each_group_once_though_cases_come_between_its_measures(peers):
    events = [[measures(name, emissions=-n), case("M", name)] for n, name in enumerate(PROFILES, 1)]
    assert list(runs(peers, events)[RANKS].values()) == [1, 1]


def test_a_batch_of_cases_ranks_the_offenders_once(peers):
    events = [case(name, case_id) for name in ("B1", "B2", "B3") for case_id in "ab"]
    assert runs(peers, events)[OFFENDERS] == {"2025/banking services": 1}


def test_an_alert_sees_the_measure_before_it_in_the_batch(peers):
    low = peers.latest("score")["B1"]["esg"]
    change = measures("B1", **dict.fromkeys(CATEGORIES, 9))
    signals = peers.send(change, case("B1", status="unproven"))
    assert signals["alert", "B1"]["esg_before"] == signals["score", "B1"]["esg"] > low
