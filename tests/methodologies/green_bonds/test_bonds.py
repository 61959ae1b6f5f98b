"""A green bond's issuer, governance and overall scores, and where they go."""

import pytest

from tests.support.events import assessment, company, event
from tests.support.green import A, B, C, answers, bond, footprint, grid, project, technology
from worker.engine.state import State
from worker.methodologies.green_bonds.rules.financed import FINANCED, Financed

STREAM = "green-bond"


def market():
    return [
        footprint("P1", 1, 9),
        footprint("P2", 2, 1),
        footprint("P3", 3, 1),
        footprint("P4", 4, 1, region="Europe"),
        footprint("G1", 0.5, 0.5, "Gas", sector="Energy"),
    ]


def trucost(isin=A, **figures):
    return event("green.assessment", isin, **figures)


def test_an_issuer_is_ranked_on_direct_impact_among_peers_and_on_its_total_among_all(universe):
    got = universe.send(market(), bond(issuer="P1"))[STREAM, A]
    assert got["issuer_score"] == 64.3  # 0.7 × 87.5 + 0.3 × 10
    assert "few_issuer_peers" in got["flags"]


def test_sovereigns_are_ranked_by_income_group_and_apart_from_companies(universe):
    states = [
        event("green.sovereign", n, region="Asia", income_group=g, territorial=t, imported=i)
        for n, g, t, i in (
            ("TH", "upper_middle", 5, 1),
            ("MY", "upper_middle", 6, 1),
            ("SG", "high", 1, 1),
        )
    ]
    got = universe.send(market(), states, bond(issuer="TH"))[STREAM, A]
    assert got["issuer_score"] == 0.7 * 75 + 0.3 * 50


def test_an_uncovered_issuer_takes_its_region_s_sector_mean_unless_trucost_scores_it(universe):
    got = universe.send(market(), footprint("NEW"), bond(issuer="NEW"))[STREAM, A]
    assert got["issuer_score"] == 56.8  # the mean of 64.25, 64.75 and 41.25
    assert "issuer_proxy" in got["flags"]
    got = universe.send(trucost(issuer_score=40))[STREAM, A]
    assert (got["issuer_score"], got["origin"]["issuer_score"]) == (40, "trucost")


def test_a_footprint_reaches_only_issuers_whose_rank_moves(universe):
    universe.send(market(), bond(A, issuer="P1"), bond(B, issuer="P2"), bond(C, issuer="G1"))
    assert universe.send(footprint("P3", 1.5, 2.5)).keys() == {(STREAM, B)}
    assert universe.recomputed["green-issuer"] == {"P2"}
    assert universe.send(footprint("P3", 1.6, 2.5)) == {}
    assert "green-issuer" not in universe.recomputed


def test_governance_is_the_mean_of_four_categories(universe):
    given = answers(disclosed_by_project=0.4, eligible=0.9, verified=False)
    got = universe.send(bond(), given)[STREAM, A]
    assert list(got["governance"].values()) == [80, 100, 50, 100, None]
    assert got["governance_score"] == 82.5


def test_the_overall_score_needs_all_three_and_each_names_its_origin(universe):
    got = universe.send(bond(), answers(), trucost(impact_score=80, governance_score=10))[STREAM, A]
    assert (got["green_score"], "no_issuer_score" in got["flags"]) == (None, True)
    got = universe.send(trucost(issuer_score=30, impact_score=80, governance_score=10))[STREAM, A]
    assert got["green_score"] == 70
    assert list(got["origin"].values()) == ["computed", "trucost", "trucost", "computed", None]
    got = universe.send(event("policy.changed", green={"prefer": "trucost"}))[STREAM, A]
    assert (got["green_score"], got["origin"]["governance_score"]) == (40, "trucost")


def test_scores_accompany_the_credit_signal_and_leave_its_score_alone(universe):
    listed = [event("bond.updated", name, issuer="J", rating="AA") for name in (A, "plain")]
    before = universe.send(company("J", 5, 5, 5), assessment("J", 8, 8, 8, 8, 8), listed)
    unlisted = bond(B, issuer="J", maturity="2031-01-01")
    after = universe.send(bond(A), answers(A), unlisted, trucost(B, impact_score=80))["credit", "J"]
    first, second, plain = after["bonds"]
    assert after["credit_score"] == before["credit", "J"]["credit_score"]
    assert (first["rating"], first["green"]["governance_score"]) == ("AA", 100)
    assert (second["maturity"], second["green"]["impact_score"]) == ("2031-01-01", 80)
    assert "green" not in plain

    signals = universe.send([event("green.bond.removed", isin) for isin in (A, B)])
    assert signals["credit", "J"]["bonds"] == before["credit", "J"]["bonds"]
    assert (signals[STREAM, A]["status"], signals[STREAM, A]["governance_score"]) == (
        "removed",
        None,
    )


def test_a_new_currency_is_never_converted_at_the_old_one_s_rate(universe):
    baht = bond(size=3e9, currency="THB", usd_rate=0.03, disclosed_annual_tonnes=900)
    assert universe.send(baht)[STREAM, A]["disclosed"]["annual_tonnes_per_usd_million"] == 10
    got = universe.send(bond(size=3e9, currency="EUR"))[STREAM, A]
    assert (got["size_usd_million"], "no_usd_size" in got["flags"]) == (None, True)


def test_what_a_holder_finances_follows_the_signal(universe):
    universe.send(grid("TH", {2020: 548}), bond(issuer="J"), project())
    assert State(universe.store).all(FINANCED) == {A: Financed(5.0, 100.0, "J")}
    universe.send(event("green.bond.removed", A))
    assert State(universe.store).all(FINANCED) == {}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (bond("XS0000000001"), "subject: the ISIN XS0000000001 fails its check digit: expected 9"),
        (answers("xs0000000009"), "subject: expected an ISIN"),
        (bond(size=-5e8), "data.size: expected greater than or equal to 1"),
        (bond(currency=None), "size and currency together"),
        (bond(usd_rate=33.0), "usd_rate of 1 for USD"),
        (bond(regions={"asia": 0.6, "europe": 0.43}), "data.regions: expected allocations"),
        (bond(categories={"water": 1, "waste": 0.5}), "got 150%"),
        (bond(maturity="soon"), "data.maturity: expected a date"),
        (project(area_m2=-1), "data.area_m2"),
        (project(value_usd=5e6), "stake or value_usd"),
        (project(lifecycle_g_per_unit=9, embodied_tonnes=1), "only one of them"),
        (technology("x", "water", tier=5), "water tier of 1 to 4"),
        (event("green.technology", "x", kind="energy"), "data.reference: required"),
        (grid("THA", {2020: 500}), "alpha-2"),
        (footprint("J", 1), "both direct and indirect"),
    ],
)
def test_bad_input_is_refused_with_its_cause(universe, bad, cause):
    assert universe.send(bad) == {}
    [reason] = universe.reasons()
    assert cause in reason
