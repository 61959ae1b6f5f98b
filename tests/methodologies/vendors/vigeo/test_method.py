"""Vigeo Eiris's method: the worked examples of its figures 6 to 8, and its controversies."""

from itertools import product

import pytest

from messages.key_issues import PILLAR_OF
from messages.vigeo import VigeoPolicy
from messages.vigeo_names import CRITERIA, CRITERION_OF_ISSUE, FRAMEWORKS
from tests.support.events import case, company, event
from tests.support.vendor_blocks import with_flags
from worker.methodologies.controversies.formulas.cases import SEVERITY_RANK
from worker.methodologies.vendors.vigeo.formulas.controversies import (
    FREQUENCIES,
    MITIGATIONS,
    RESPONSES,
    mitigation,
)
from worker.methodologies.vendors.vigeo.formulas.scores import angle_score

START = "2026-01-01"
FIGURE_6 = [
    {"visibility": 65, "exhaustiveness": 65, "ownership": 100},
    {"means": 65, "coverage": 65, "scope": 100},
    {"kpis": 0, "stakeholder_feedback": 30, "controversy_management": 65},
]
DIMENSIONS = FIGURE_6[0] | FIGURE_6[1] | FIGURE_6[2]
# Score and weight, under the names that the figure prints.
FIGURE_7 = {
    "Environmental Management": (50, 3),
    "Water": (62, 2),
    "Energy": (62, 3),
    "Environmental Supply Chain": (62, 1),
    "Labour Rights": (30, 2),
    "Non-Discrimination": (45, 3),
    "Reorganisations": (65, 2),
    "Economic Development": (50, 1),
    "Board": (10, 3),
    "Audit & Internal Controls": (10, 3),
    "Shareholders": (50, 3),
    "Corruption": (75, 2),
}
WEIGHTS = {name: {"weight": weight} for name, (_, weight) in FIGURE_7.items()}


def assess(name="A", time=START, **criteria):
    return event("vigeo.assessment", name, time=time, criteria=criteria)


def assessed(name, framework="Mining & Metals"):
    criteria = {criterion: {"score": score} for criterion, (score, _) in FIGURE_7.items()}
    return [
        event("company.updated", name, time=START, sector="Mining", market="TH"),
        event("vigeo.assessment", name, time=START, framework=framework, criteria=criteria),
    ]


def spill(case_id="c1", time="2026-02-01", **rest):
    return case("A", case_id, pillar="e", key_issue="water_stress", time=time, **rest)


def block(universe):
    return with_flags(universe.latest("vendor")["A"], "vigeo")


@pytest.fixture
def miner(universe):
    framework = event("vigeo.framework", "mining and metals", time=START, criteria=WEIGHTS)
    universe.send(framework, assessed("A"), company("LOW", 0, 0, 0, vendor="vigeo"))
    return universe


def test_figure_6_nine_dimensions_to_a_criterion(miner):
    weights = VigeoPolicy().dimensions
    assert [angle_score("", angle, weights, True) for angle in FIGURE_6] == [72, 76, 34]
    miner.send(assess(water=DIMENSIONS))
    assert block(miner)["criteria"]["water"] == 61


def test_figures_7_and_8_criteria_to_pillars_and_the_overall_score(miner):
    # The figure prints a G of 28, but its own criteria give 360 / 11.
    assert [block(miner)[level] for level in ("e", "s", "g", "overall")] == [58, 47, 33, 45]


def test_the_pillars_and_the_frameworks_weights_reach_the_gpf_score(miner):
    score = miner.latest("score")["A"]
    assert [score[name] for name in ("vendor", "e", "s", "g")] == ["vigeo", 7.5, 6.8, 3.3]
    assert score["weights"] == {"e": 0.259, "s": 0.2303, "g": 0.5107}  # G is 1.3 × 11 / 28


def test_without_rounding_up(miner):
    miner.send(event("policy.changed", vigeo={"round_up": False}))
    assert [block(miner)[level] for level in ("s", "g", "overall")] == [46.88, 32.73, 44.89]


@pytest.mark.parametrize(
    ("levels", "e"), [((1, 1, 1), 50), ((2, 1, 1), 53), ((2, 2, 2), 55), ((3, 3, 2), 56)]
)
def test_three_materiality_levels_give_a_weight(miner, levels, e):
    water = dict(zip(("rights", "stakeholder_risk", "company_risk"), levels, strict=True))
    criteria = {"environmental_strategy": {"weight": 3}, "water": water}
    miner.send(event("vigeo.framework", "mining_metals", criteria=criteria))
    assert block(miner)["e"] == e


def test_a_missing_criterion_is_flagged_and_never_a_zero(miner):
    miner.send(assess(environmental_strategy=None))
    assert (block(miner)["e"], block(miner)["flags"]) == (62, ["vigeo_missing_criteria"])
    signals = miner.send(assess(energy=None))
    assert (block(miner)["e"], signals["score", "A"]["status"]) == (None, "unscored")


def test_criteria_wait_for_their_framework(universe):
    universe.send(assessed("A"))
    assert (block(universe)["e"], block(universe)["flags"]) == (None, ["vigeo_no_framework"])
    universe.send(event("vigeo.framework", "mining_metals", criteria=WEIGHTS))
    assert block(universe)["e"] == 58


def test_the_newer_of_a_stated_pillar_and_its_criteria_is_used(miner):
    miner.send(event("vendor.score", "A", time="2026-02-01", vendor="vigeo", e=70))
    assert (block(miner)["e"], "overall" in block(miner)) == (70, False)
    miner.send(assess(time="2026-03-01", water={"score": 62}))
    assert (block(miner)["e"], block(miner)["overall"]) == (58, 45)


def test_a_newer_case_lowers_its_criterion_and_is_not_deducted_again(miner):
    miner.send(assess(water=DIMENSIONS))
    signals = miner.send(spill(severity="severe", responsiveness="reactive"))
    # 6 risk points are limited. Feedback falls from 30 to 0 and management from 65 to 30,
    # so results are 11 and the criterion (72 + 76 + 11) / 3.
    assert (block(miner)["criteria"]["water"], block(miner)["e"]) == (53, 56)
    assert signals["score", "A"]["e"] == 7.4
    assert "provisional_deduction" not in signals["score", "A"]["flags"]


def test_by_policy_any_newer_assessment_absorbs_a_case_and_an_escalation_bites_again(miner):
    miner.send(event("policy.changed", controversy={"absorption": "any_newer"}))
    miner.send(spill(severity="severe", responsiveness="reactive"))
    assert block(miner)["criteria"]["water"] == 54  # 62 − 0.35 × (35 + 35) / 3
    miner.send(assess(time="2026-03-01", water={"score": 55}))
    assert block(miner)["criteria"]["water"] == 55
    miner.send(spill(time="2026-04-01"))
    assert block(miner)["criteria"]["water"] == 47
    assert "vigeo_default_responsiveness" in miner.latest("score")["A"]["flags"]


def test_an_assessment_absorbs_a_case_as_far_as_its_criterion_has_fallen(miner):
    miner.send(spill(severity="severe", responsiveness="reactive"))  # costs 8 of 62
    for day, given, expected in [(1, 62, 54), (2, 55, 54), (3, 50, 50), (4, 70, 62)]:
        miner.send(assess(time=f"2026-03-0{day}", water={"score": given}))
        assert block(miner)["criteria"]["water"] == expected
    miner.send(event("vendor.score", "A", time="2026-04-01", vendor="vigeo", reviewed="2026-03-04"))
    assert block(miner)["criteria"]["water"] == 70


def test_an_undated_assessment_sent_again_absorbs_nothing(miner):
    miner.send(spill())
    assert miner.send(assess(time=None, water={"score": 62})) == {}
    assert block(miner)["criteria"]["water"] == 46


def test_a_case_without_a_criterion_is_deducted_provisionally(miner):
    signals = miner.send(case("A", pillar="e", time="2026-02-01"))
    assert block(miner)["e"] == 58
    assert signals["score", "A"]["e"] == 6.8  # 4 + 0.6 × (5.8 − 0.4 × 3)


def test_cases_are_assessed_at_four_levels_even_on_stated_pillars(universe):
    universe.send(
        company("A", 50, 50, 50, vendor="vigeo"),
        spill("a", severity="minor", responsiveness="proactive"),
        spill("b", severity="moderate", responsiveness="remediative"),
        case("A", "c", pillar="g", key_issue="board", responsiveness="non-communicative"),
        case("A", "d", status="unproven"),
    )
    found = block(universe)["controversies"]
    assert {name: tuple(one.values()) for name, one in found.pop("cases").items()} == {
        "a": ("water", "minor", "occasional", "proactive", "advanced"),
        "b": ("water", "significant", "occasional", "remediative", "robust"),
        "c": ("board_of_directors", "critical", "isolated", "non_communicative", "weak"),
    }
    assert found == {
        "mitigation": "weak",
        "pillars": {"e": "robust", "g": "weak"},
        "criteria": {"board_of_directors": "weak", "water": "robust"},
    }


def test_mitigation_is_monotone_in_each_axis():
    axes, policy = (list(SEVERITY_RANK), FREQUENCIES, RESPONSES), VigeoPolicy()
    table = {
        cell: MITIGATIONS.index(mitigation(*map(lambda a, i: a[i], axes, cell), policy))
        for cell in product(range(4), repeat=3)
    }
    assert set(table.values()) == {0, 1, 2, 3}
    for low, high in product(table, table):
        assert table[low] <= table[high] or any(a > b for a, b in zip(low, high, strict=True))


def test_the_names_are_those_of_figures_2_and_4():
    assert [len(set(names)) for names in CRITERIA.values()] == [13, 19, 8]
    assert len(set(FRAMEWORKS)) == 40
    assert CRITERION_OF_ISSUE.keys() == PILLAR_OF.keys()


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (assess(lobying={"score": 5}), "unknown criterion 'lobying'; the nearest is 'lobbying'"),
        (assess(water={"score": 101}), "data.criteria.water.score"),
        (assess(water=FIGURE_6[0] | FIGURE_6[1]), "missing kpis, stakeholder_feedback"),
        (assess(water={"score": 5, "kpis": 5}), "not both"),
        (assess(board={"score": 5}, board_of_directors={"score": 6}), "the same criterion"),
        (assess(), "expected framework, criteria or both"),
        (event("vigeo.assessment", "A", framework="Chemical"), "nearest is 'chemicals'"),
        (event("vigeo.framework", "Tobaco", criteria=WEIGHTS), "nearest is 'tobacco'"),
        (event("vigeo.framework", "food", criteria={"water": {"weight": 4}}), "water.weight"),
        (event("vigeo.framework", "food", criteria={"water": {"rights": 3}}), "company_risk"),
        (event("policy.changed", vigeo={"criterion_of": {"pay": "water"}}), "of pillar g for pay"),
        (event("policy.changed", vigeo={"management_penalty": {"weak": 1}}), "limited <= weak"),
    ],
)
def test_bad_input_is_dead_lettered_with_its_cause(universe, bad, words):
    universe.send(bad)
    [reason] = universe.reasons()
    assert words in reason
