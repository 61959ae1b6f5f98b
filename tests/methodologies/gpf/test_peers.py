"""Peer groups and equating. Expected figures are worked by hand."""

import pytest

from tests.support.events import company, event


def policy(**sections):
    return event("policy.changed", **sections)


def figures(universe, name):
    score = universe.latest("score")[name]
    return score["e"], score["s"], score["g"], score["esg"]


def flags(universe, name):
    return set(universe.latest("score")[name]["flags"])


@pytest.mark.parametrize(
    "lone",
    [company("A", 9, 9, 7, market="NO"), company("A", 90, 90, 70, vendor="lseg")],
    ids=["in its market", "under its vendor"],
)
def test_a_lone_company_is_not_its_own_minimum(universe, lone):
    universe.send(lone)
    # G weighs 1.3 / 3, so ESG is 17/30 × 9.4 + 13/30 × 7 = 8.36.
    assert figures(universe, "A") == (9.4, 9.4, 7.0, 8.4)
    assert {"small_market", "no_market_minimum"} <= flags(universe, "A")
    universe.send(policy(rescale={"small_groups": "own_minimum"}))
    assert figures(universe, "A") == (4.0, 4.0, 7.0, 5.3)
    assert "no_market_minimum" not in flags(universe, "A")


def test_a_group_gets_its_own_minimum_with_its_fifth_company(universe):
    universe.send([company(f"C{n}", n, 5, 5, market="SG") for n in (5, 6, 7, 8)])
    assert figures(universe, "C6")[0] == 7.6
    universe.send(company("C9", 9, 5, 5, market="SG"))
    assert figures(universe, "C6")[0] == 5.2  # (6 − 5) / (10 − 5) × 6 + 4
    assert not {"small_market", "no_market_minimum"} & flags(universe, "C6")


@pytest.mark.parametrize(
    ("rescale", "e"),
    [
        ({"floor": 4}, 5.2),
        ({"home_market": "SG"}, 7.6),
        ({"markets": ["SG"]}, 7.6),
        ({"markets": ["TH"]}, 5.2),
    ],
)
def test_the_home_market_keeps_its_minimum_at_any_size(universe, rescale, e):
    universe.send(policy(rescale=rescale), company("A", 5, 5, 5), company("B", 6, 5, 5))
    assert figures(universe, "B")[0] == e


def test_the_minimum_can_be_left_to_listed_companies(universe):
    universe.send(company("UNLISTED", 0, 5, 5), company("A", 5, 5, 5), company("B", 6, 5, 5))
    universe.send(
        event("company.updated", "A", ids={"ticker": "A"}),
        event("company.updated", "B", listed=True),
    )
    assert figures(universe, "B")[0] == 7.6
    universe.send(policy(rescale={"listed_only": True}))
    assert [figures(universe, name)[0] for name in ("UNLISTED", "A", "B")] == [4.0, 4.0, 5.2]


@pytest.fixture
def overlap(universe):
    """LSEG gives 40 + 5 × MSCI to 20 companies, so MSCI is 2 × LSEG / 10 − 8. The minimum is 2.

    TWIN is on LSEG alone, with the scores of C8, which has 4 from MSCI.
    """
    for number in range(20):
        first = 2 + number / 4
        universe.add(company(f"C{number}", *[first] * 3))
        universe.add(company(f"C{number}", *[40 + 5 * first] * 3, vendor="lseg"))
    universe.send(company("TWIN", 60, 60, 60, vendor="lseg"))
    return universe


def test_a_generous_fallback_is_put_on_the_first_vendors_scale(overlap):
    # (4 − 2) / (10 − 2) × 6 + 4 = 5.5, and 17/30 × 5.5 + 13/30 × 4 = 4.85.
    assert figures(overlap, "TWIN") == figures(overlap, "C8") == (5.5, 5.5, 4.0, 4.9)
    assert flags(overlap, "TWIN") - flags(overlap, "C8") == {"equated", "fallback_vendor"}


def test_an_equated_pillar_stays_within_the_scale_and_sets_no_minimum(overlap):
    signals = overlap.send(company("WIDE", 10, 100, 10, vendor="lseg"))
    assert figures(overlap, "WIDE")[:3] == (4.0, 10.0, 0.0)
    assert [name for stream, name in signals if stream == "score"] == ["WIDE"]


@pytest.mark.parametrize(
    "news",
    [policy(vendors={"fallback": "own_scale"}), event("company.removed", "C19")],
    ids=["by policy", "19 in the overlap"],
)
def test_without_equating_the_fallback_is_a_group_of_its_own(overlap, news):
    overlap.send(news)
    assert figures(overlap, "TWIN")[:3] == (7.6, 7.6, 6.0)
    assert "equated" not in flags(overlap, "TWIN")


def test_one_vendor_event_rescores_the_fallback_companies_only_if_the_line_moves(overlap):
    overlap.send(event("vendor.score", "C10", vendor="lseg", g=62.6))
    assert "TWIN" not in set().union(*overlap.recomputed.values())
    overlap.send(event("vendor.score", "C10", vendor="lseg", g=100))
    assert overlap.recomputed["company"] == {"TWIN"}
