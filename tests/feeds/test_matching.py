"""Rows find their company whatever came first, and a file counts only for what is new in it."""

from itertools import permutations

import fakeredis
import pytest

from tests.support.events import case, company, event
from tests.support.files import MSCI, publish, read, write
from tests.support.universe import DrainedUniverse

ISIN, OTHER_ISIN, LEI = "TH0268010Z03", "US0378331005", "5493001KJTIIGC8Y1R12"
LSEG = "RIC,Environmental Pillar Score,Social Pillar Score,Governance Pillar Score"
SISTERS = ["Oil Bhd,OIL,MY,Oil,5,5,1", "Oil Capital Ltd,OIL,MY,Oil,5,5,2"]
CASES = "subject,case_id,pillar,severity,status"


def scored(universe):
    return {s: data for s, data in universe.latest("score").items() if data["status"] == "scored"}


def signal_count(universe):
    return sum(len(universe.signals(stream)) for stream in ("score", "sector", "alert", "vendor"))


@pytest.mark.parametrize("worker_keeps_up", [True, False])
def test_any_order_of_files_gives_the_same_joined_company(tmp_path, worker_keeps_up):
    tables = {
        "msci": [MSCI, "Air PCL,AIR,TH,Telecoms,5,5,5"],
        "link": [f"{LSEG},ISIN", f"AIR.BK,50,50,50,{ISIN}"],
        "set": ["Symbol,Company,Market,Industry,Sector", "AIR,AIR PCL,SET,Technology,ICT"],
        "cg": ["ISIN,CG Rating", f"{ISIN},Excellent"],
    }
    files = [write(tmp_path, *lines, name=name) for name, lines in tables.items()]
    for order in permutations(files):
        universe = DrainedUniverse(fakeredis.FakeRedis(protocol=2))
        assert not any(publish(universe, file, worker_keeps_up) for file in order)
        universe.settle()
        # (0.6 × 5 + 0.1 × 10) / 0.7
        assert {s: data["g"] for s, data in scored(universe).items()} == {"AIR": 5.7}
        assert [s for s, d in universe.latest("sector").items() if d["companies"]] == ["TH/ICT"]
        assert {"msci", "lseg"} <= set(universe.latest("vendor")["AIR"])
        assert universe.dead() == []


@pytest.mark.parametrize("link_first", [True, False])
def test_a_company_known_by_a_vendors_id_alone_joins_its_listing(universe, tmp_path, link_first):
    pillars = "ENVIRONMENTAL_PILLAR_SCORE,SOCIAL_PILLAR_SCORE,GOVERNANCE_PILLAR_SCORE"
    ratings = write(tmp_path, f"ISSUERID,IVA_INDUSTRY,{pillars}", "IID1,Air,5,5,7", name="ratings")
    link = write(tmp_path, "ticker,msci,kind", "AIR,IID1,corporate")
    for file in [link, ratings, ratings] if link_first else [ratings, link, ratings]:
        assert publish(universe, file, market="TH") == []
    assert {subject: data["g"] for subject, data in scored(universe).items()} == {"AIR": 7}


def test_rows_find_a_users_own_company_by_any_identifier(universe, tmp_path):
    ids = {"isin": ISIN, "lei": LEI, "ticker": "AIR", "msci": "IID1"}
    universe.add(event("company.updated", "C-001", market="TH", ids=ids))
    for header, cell in [*ids.items(), ("ric", "AIRn.BK"), ("subject", ISIN), ("symbol", "air")]:
        file = write(tmp_path, f"{header},stars", f"{cell},5")
        assert set(read(file, universe.store).data()) == {"C-001"}
    bonds = write(tmp_path, "subject,issuer,maturity", "AIR29,AIR.BK,30 Jun 2572")
    assert read(bonds, universe.store).data()["AIR29"] == {
        "issuer": "C-001",
        "maturity": "2029-06-30",
    }


def test_identifiers_that_disagree_or_are_mistyped_are_refused(universe, tmp_path):
    universe.add(
        event("company.updated", "A", ids={"isin": ISIN}),
        event("company.updated", "B", ids={"lei": LEI}),
    )
    file = write(tmp_path, "isin,lei,stars", f"{ISIN},{LEI},5", f"{ISIN[:-1]}4,,5")
    both, slip = read(file, universe.store).problems
    assert "'A', 'B'" in both.cause
    assert "check digit" in slip.cause


def test_one_ticker_in_two_markets_is_two_companies(universe, tmp_path):
    publish(universe, write(tmp_path, MSCI, "Phone Bhd,TM,MY,X,5,5,1"))
    publish(universe, write(tmp_path, MSCI, "Medic PCL,TM,TH,X,5,5,2"))
    assert {s: data["g"] for s, data in scored(universe).items()} == {"MY:TM": 1, "TM": 2}
    analysis = write(tmp_path, "ticker,analysis", "TM,5")
    assert "--market" in read(analysis, universe.store).problems[0].cause
    assert set(read(analysis, universe.store, market="MY").data()) == {"MY:TM"}
    assert set(read(write(tmp_path, "ticker,stars", "TM,5"), universe.store).data()) == {"TM"}


def test_issuers_that_share_a_ticker_stay_apart_even_in_an_excerpt(universe, tmp_path):
    publish(universe, write(tmp_path, MSCI, *SISTERS))
    assert publish(universe, write(tmp_path, MSCI, "OIL CAPITAL LIMITED,OIL,MY,Oil,5,5,9")) == []
    assert {s: data["g"] for s, data in scored(universe).items()} == {
        "MY:Oil Bhd": 1,
        "MY:Oil Capital Ltd": 9,
    }
    [problem] = publish(universe, write(tmp_path, "ticker,market,stars", "OIL,MY,5"))
    assert (problem.column, "ambiguous" in problem.cause) == ("ticker", True)


def test_a_sister_issuer_is_not_taken_for_a_new_name(universe, tmp_path):
    publish(universe, write(tmp_path, MSCI, SISTERS[0]))
    assert publish(universe, write(tmp_path, MSCI, SISTERS[1])) == []
    assert [data["g"] for data in scored(universe).values()] == [1]
    assert publish(universe, write(tmp_path, MSCI, *SISTERS)) == []
    assert sorted(data["g"] for data in scored(universe).values()) == [1, 2]


def test_a_whole_export_may_rename_a_company(universe, tmp_path):
    others = ["B Co,B,TH,X,5,5,5", "C Co,C,TH,X,5,5,5"]
    publish(universe, write(tmp_path, MSCI, "Old Co,A,TH,X,5,5,1", *others))
    assert publish(universe, write(tmp_path, MSCI, "New Co,A,TH,X,5,5,2", *others)) == []
    assert {s: data["g"] for s, data in scored(universe).items()} == {"A": 2, "B": 5, "C": 5}


def test_a_repeated_name_never_merges_two_companies(universe, tmp_path):
    rows = ["Bank,BK,TH,X,5,5,1", "Bank,,TH,X,5,5,2", "Bank,,SG,X,5,5,3"]
    twins = ["Twin,,TH,X,5,5,4", "Twin,,TH,X,5,5,5"]
    problems = publish(universe, write(tmp_path, MSCI, *rows, *twins))
    assert sorted(data["g"] for data in scored(universe).values()) == [1, 2, 3]
    assert [problem.number for problem in problems] == [5, 6]


def test_a_vendors_file_does_not_undo_the_users_own_statements(universe, tmp_path):
    universe.send(company("A", 5, 5, 5), company("B", 5, 5, 5), event("company.removed", "B"))
    sectors = set(universe.latest("sector"))
    publish(universe, write(tmp_path, MSCI, "A Co,A,TH,Other,5,5,6", "B Co,B,TH,Other,5,5,6"))
    assert (set(scored(universe)), set(universe.latest("sector"))) == ({"A"}, sectors)


def test_a_file_sent_again_changes_nothing_and_a_correction_wins(universe, tmp_path):
    def send(g):
        publish(universe, write(tmp_path, MSCI, f"A Co,A,TH,X,5,5,{g}"))
        return scored(universe)["A"]["g"]

    assert [send(g) for g in (4, 4, 6, 4, 6)] == [4, 4, 6, 4, 6]
    assert len(universe.signals("score")) == 4
    universe.send(case("A"), event("vendor.score", "A", vendor="msci", g=9))
    before = signal_count(universe)
    assert (send(6), signal_count(universe), universe.dead()) == (9, before, [])


def test_a_case_list_alerts_once_for_each_step(universe, tmp_path):
    universe.send(company("A", 5, 5, 5))
    steps = ["A,c1,g,severe,ongoing", "A,c2,g,minor,unproven", "A,c1,g,severe,archived"]
    for count in (1, 1, 2, 3, 3):
        publish(universe, write(tmp_path, CASES, *steps[:count]))
        assert len(universe.signals("alert")) == count
    publish(universe, write(tmp_path, CASES, steps[0]))
    assert universe.signals("alert")[3]["data"]["kind"] == "downgrading"


def test_a_weekly_file_signals_only_its_changed_rows(universe, tmp_path):
    def week(changed):
        rows = (f"Co {n},T{n},TH,S{n % 10},5,5,{9 if n in changed else 5}" for n in range(40))
        publish(universe, write(tmp_path, MSCI, *rows))

    week(())
    week((3, 13, 7))
    assert sorted(s["subject"] for s in universe.signals("score")[40:]) == ["T13", "T3", "T7"]
    assert sorted(s["subject"] for s in universe.signals("sector")[10:]) == ["TH/S3", "TH/S7"]


def test_reading_against_a_universe_writes_nothing(universe, tmp_path):
    publish(universe, write(tmp_path, MSCI, *SISTERS))
    keys = universe.client.keys()
    marks = universe.client.hgetall("esg:default:files")
    assert read(write(tmp_path, "isin,stars", f"{OTHER_ISIN},5"), universe.store).events
    assert (universe.client.keys(), universe.client.hgetall("esg:default:files")) == (keys, marks)
