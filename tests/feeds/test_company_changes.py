"""Rows find their company through mergers, ticker changes, parents and retractions."""

import json

import pytest

from tests.support.events import company, event, retraction
from tests.support.files import MSCI, publish, read, write

ISIN, BOND, OTHER_BOND = "TH0268010Z03", "XS2010039035", "US0378331005"
TRUCOST = (
    "Green Bond ISIN,Trucost Issuer ID,Issuer Name,Issuer Country of Origin,Nominal Amount,"
    "Currency,Impact Score"
)


def governance(universe):
    scores = universe.latest("score").items()
    return {subject: data["g"] for subject, data in scores if data["status"] == "scored"}


def subjects(universe, folder, *lines):
    return set(read(write(folder, *lines), universe.store).data())


def retract_file(universe, name):
    entries = universe.client.xrange("esg:default:events")
    sent = [json.loads(fields[b"event"]) for _, fields in entries]
    universe.add([retraction(one) for one in sent if one.get("file") == name])


@pytest.fixture
def merged(universe, tmp_path):
    rows = [f"Reed PCL,REED,TH,X,5,5,2,{ISIN}", "Teak PCL,TEAK,TH,Y,5,5,8,"]
    publish(universe, write(tmp_path, f"{MSCI},ISIN", *rows))
    assert publish(universe, write(tmp_path, "ticker,into", "REED,TEAK TB Equity")) == []
    return universe


def test_an_old_companys_identifiers_lead_to_the_survivor(merged, tmp_path):
    bonds = write(tmp_path, "subject,issuer,maturity", f"A,{ISIN},3", "B,REED-R,3")
    assert {data["issuer"] for data in read(bonds, merged.store).data().values()} == {"TEAK"}
    publish(merged, write(tmp_path, "isin,rule,active", f"{ISIN},arms,yes"))
    assert merged.latest("score")["TEAK"]["status"] == "excluded"


def test_a_late_row_leaves_the_survivor_alone_unless_it_has_its_name(merged, tmp_path):
    late = write(tmp_path, MSCI, "Reed PCL,REED,TH,Z,5,5,1")
    assert "has merged into TEAK" in read(late, merged.store).notes[0]
    publish(merged, late)
    assert governance(merged) == {"TEAK": 8}
    publish(merged, write(tmp_path, MSCI, "Teak PCL,REED,TH,Y,5,5,9"))
    assert governance(merged) == {"TEAK": 9}


def test_a_merged_companys_ticker_may_go_to_another(merged, tmp_path):
    publish(merged, write(tmp_path, MSCI, "Moss Shipping PCL,REED,TH,Z,5,5,3"))
    publish(merged, write(tmp_path, MSCI, "Reed PCL,REED,TH,X,5,5,1"))
    assert governance(merged) == {"TEAK": 8, "TH:REED": 3}


def test_a_ticker_change_keeps_the_company_and_frees_the_ticker(universe, tmp_path):
    def send(name, ticker, g, isin=""):
        row = f"{name},{ticker},TH,X,5,5,{g},{isin}"
        assert publish(universe, write(tmp_path, f"{MSCI},ISIN", row)) == []
        return governance(universe)

    assert send("Teak PCL", "OLD", 1, ISIN) == {"OLD": 1}
    assert send("Teak PCL", "NEW", 2, ISIN) == {"OLD": 2}
    assert send("Teak PCL", "OLD", 3, ISIN) == {"OLD": 3}
    for ticker in ("NEW", "NEW-R", "OLD"):
        assert subjects(universe, tmp_path, "ticker,stars", f"{ticker},5") == {"OLD"}
    assert send("Moss Shipping PCL", "OLD", 4) == {"OLD": 3, "TH:OLD": 4}
    assert send("Teak PCL", "OLD", 5) == {"OLD": 5, "TH:OLD": 4}
    assert subjects(universe, tmp_path, "ticker,stars", "OLD,5") == {"TH:OLD"}


def test_a_ric_passes_to_the_new_holder_of_its_ticker(universe, tmp_path):
    universe.send(
        event("company.updated", "A", market="TH", ids={"ticker": "NEW", "ric": "OLD.BK"}),
        event("company.updated", "B", market="TH", ids={"ticker": "OLD"}),
    )
    assert subjects(universe, tmp_path, "ric,stars", "OLD.BK,5") == {"B"}


@pytest.mark.parametrize("worker_keeps_up", [True, False])
def test_a_retracted_file_names_no_company(universe, tmp_path, worker_keeps_up):
    publish(universe, write(tmp_path, "subject,isin,kind", f"A,{ISIN},corporate", name="a.csv"))
    assert subjects(universe, tmp_path, "isin,stars", f"{ISIN},5") == {"A"}
    retract_file(universe, "a.csv")
    if worker_keeps_up:
        universe.settle()
    assert subjects(universe, tmp_path, "isin,stars", f"{ISIN},5") == {ISIN}


def test_unmatched_rows_of_a_retracted_file_do_not_come_back(universe, tmp_path):
    universe.send(company("A", 5, 5, 5))
    publish(universe, write(tmp_path, "isin,rule,active", f"{ISIN},arms,yes", name="a.csv"))
    retract_file(universe, "a.csv")
    publish(universe, write(tmp_path, "subject,isin,kind", f"A,{ISIN},corporate"))
    assert governance(universe) == {"A": 5}


@pytest.mark.parametrize("parent_first", [True, False])
def test_a_parent_is_named_like_any_company(universe, tmp_path, parent_first):
    files = [
        write(tmp_path, f"{MSCI},ISIN", f"Teak PCL,TEAK,TH,X,5,5,8,{ISIN}", name="msci.csv"),
        write(tmp_path, "subject,parent", f"FINCO,{ISIN}", "SUB,TEAK.BK"),
    ]
    for file in files if parent_first else files[::-1]:
        assert publish(universe, file) == []
    assert governance(universe) == {"TEAK": 8, "FINCO": 8, "SUB": 8}


@pytest.mark.parametrize("link", ["its own bond", "its id", "a column"])
def test_a_vehicles_bond_takes_the_score_and_exclusion_of_its_parent(universe, tmp_path, link):
    publish(universe, write(tmp_path, MSCI, "Teak PCL,TEAK,TH,X,5,5,8"))
    lines = [TRUCOST, f"{BOND},4711,Teak Finance B.V.,Netherlands,100,USD,50"]
    if link == "its own bond":
        lines.append(f"{OTHER_BOND},4711,Teak PCL,Thailand,100,USD,50")
    elif link == "its id":
        publish(universe, write(tmp_path, "ticker,ids.trucost", "TEAK,4711"))
    else:
        lines = [f"{lines[0]},Ultimate Parent", f"{lines[1]},TEAK"]
    for _ in range(2):
        assert publish(universe, write(tmp_path, *lines)) == []
    universe.send(event("portfolio.holdings", "Core", holdings=[{"id": BOND, "weight": 1}]))
    assert universe.latest("portfolio")["Core"]["g"] == 8
    universe.send(event("screening.changed", "TEAK", rule="coal", active=True))
    assert universe.latest("portfolio")["Core"]["weight_excluded"] == 1
    assert universe.latest("green-bond")[BOND]["issuer"] == "NL:Teak Finance B.V."
