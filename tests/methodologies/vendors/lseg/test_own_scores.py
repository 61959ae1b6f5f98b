"""Refinitiv's own ESG and ESGC scores, from its pillar file to the grades and the screen."""

import pytest

from tests.support.events import case, company, event
from tests.support.files import publish, write
from tests.support.lseg_events import block, categories, listed

HEADER = (
    "Instrument,Date,ESG Score,ESG Combined Score,"
    "Environmental Pillar Score,Social Pillar Score,Governance Pillar Score"
)
FLOOR = event("policy.changed", lseg={"esgc_floor": 40})


def stated(time="2026-01-01", e=75, **own):
    return event("vendor.score", "A", time=time, vendor="lseg", e=e, s=75, g=75, **own)


def figures(universe):
    flags = {flag for flag in universe.latest("vendor")["A"]["flags"] if "older" in flag}
    return block(universe, "A")["esg"], block(universe, "A")["esgc"], flags


@pytest.mark.parametrize("scores", ["76,38,75,80,58", "0.76,0.38,0.75,0.8,0.58"])
def test_a_pillar_files_own_scores_give_the_grades_and_screen_whoever_scores(
    universe, tmp_path, scores
):
    universe.send(company("TEAK", 7, 7, 7), FLOOR)
    rows = [f"{ticker}.BK,2026-03-31,{scores}" for ticker in ("TEAK", "REED", "FERN")]
    publish(universe, write(tmp_path, HEADER, *rows))
    found = block(universe, "TEAK")
    assert (found["esg"], found["esgc"]) == (76, 38)
    assert (found["grades"]["esg"], found["grades"]["esgc"]) == ("A-", "C")
    assert universe.latest("score")["TEAK"]["flags"] == ["excluded:lseg_esgc"]


def test_a_score_older_than_the_pillars_is_flagged_and_readmits_nobody(universe):
    both = {"lseg_older_esg", "lseg_older_esgc"}
    universe.send(listed("A", "Unknown"), FLOOR, stated(esg=72, esgc=70))
    assert figures(universe) == (72, 70, set())
    universe.send(stated("2026-02-01"))
    assert figures(universe) == (72, 70, both)
    universe.send(stated("2026-03-01", e=25))  # 0.3 × 25 + 0.7 × 75
    assert figures(universe) == (60, 60, both)
    universe.send(stated("2026-04-01", esg=72, esgc=38), stated("2026-05-01", e=85))
    assert figures(universe) == (78, 38, both)
    assert universe.latest("score")["A"]["status"] == "excluded"
    universe.send(stated("2026-06-01", esg=None, esgc=None))
    assert figures(universe) == (75, None, set())


def test_an_undated_repeat_beside_new_pillars_is_not_older(universe):
    universe.send(listed("A"), stated(esg=72, esgc=38))
    universe.send(stated(None, e=74, esg=72, esgc=38))
    assert figures(universe) == (72, 38, set())


@pytest.mark.parametrize(("esgc", "expected"), [(72, 61), (38, 38)])
def test_a_live_case_lowers_a_stated_esgc_unless_that_is_lower_already(universe, esgc, expected):
    universe.send(listed("A"), stated(esg=72, esgc=esgc), case("A", time="2026-02-01"))
    assert (block(universe, "A")["controversies"], block(universe, "A")["esgc"]) == (50, expected)


def test_the_newer_of_categories_and_the_vendors_own_scores_is_used(universe):
    own = event("vendor.score", "A", time="2026-02-01", vendor="lseg", esg=72, esgc=38)
    universe.send(listed("A"), categories("A", 60), own)
    assert figures(universe) == (72, 38, set())
    universe.send(categories("A", 65, time="2026-03-01"))
    assert figures(universe) == (65, 65, set())


@pytest.mark.parametrize("real_esg", [False, True])
def test_a_stand_in_pillar_outdates_the_vendors_esg_only_when_its_value_changes(universe, real_esg):
    def stand_in(time, **given):
        return event("vendor.score", "A", time=time, vendor="lseg", **given) | {"esgpriority": 3}

    others = stand_in("2026-01-01", s=75, g=75, esg=72, esgc=70)
    if real_esg:
        del others["esgpriority"]
    universe.send(listed("A", "Unknown"), others, stand_in("2026-01-01", e=75))
    universe.send(stand_in("2026-02-01", e=75))
    assert figures(universe)[:2] == (72, 70)
    universe.send(stand_in("2026-03-01", e=25))  # 0.3 × 25 + 0.7 × 75
    assert figures(universe)[:2] == (60, 60)
