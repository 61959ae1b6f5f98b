"""Every line of a share is its issuer's, in every table."""

import json

import pytest

from tests.support.events import company, event
from tests.support.files import MSCI, publish, read, write
from worker.methodologies.issuers.formulas import share_of

LSEG = "Instrument,Date,Environmental Pillar Score,Social Pillar Score,Governance Pillar Score"
LOCAL, FOREIGN, NVDR = "TH0268010Z03", "TH0268010Z11", "TH0268010R11"
LINES = [
    *("TEAK-R", "TEAK-F", "TEAK-U", "TEAK-P", "TEAK-Q", "TEAK-W3", "TEAK.R", "teak-r"),
    *("TEAK TB", "TEAK TB Equity", "TEAK/F TB EQUITY", "TEAK-R TB Equity", "TEAK:TB"),
    *("TEAK.BK", "teak.bk", "TEAK-R.BK", "SET:TEAK", "BKK:TEAK-R", "TEAK-TH", "TEAK.R-TH"),
    *(f"TEAK{board}.BK" for board in ("m", "f", "n", "mf", "ol", "va", "ss", "_f")),
]


def test_a_line_gives_its_share_and_a_real_ticker_gives_none():
    assert {share_of(line) for line in LINES} == {"TEAK"}
    for ticker in ("B-WORK", "M-CHAI", "Q-CON", "SE-ED", "TU-PF", "F&D", "2S", "TRUE", "BRK.B"):
        assert share_of(ticker) is None
        assert share_of(f"{ticker}-R") == share_of(f"{ticker} TB Equity") == ticker


@pytest.mark.parametrize("column", ["ticker", "subject"])
@pytest.mark.parametrize("is_known", [True, False])
def test_a_screening_list_reaches_the_issuer_by_any_line(universe, tmp_path, column, is_known):
    if is_known:
        universe.add(company("TEAK", 5, 5, 5))
    file = write(tmp_path, f"{column},rule,active", *(f"{line},arms,yes" for line in LINES))
    found = read(file, universe.store)
    assert (set(found.data()), found.problems) == ({"TEAK"}, [])
    assert len({one["id"] for one in found.events}) == 1


def test_a_suffix_means_nothing_in_another_market_or_on_the_exchanges_list(universe, tmp_path):
    publish(universe, write(tmp_path, MSCI, "Reed Inc,REED-U,US,X,5,5,5"))
    listing = ["K,KELP PCL,SET,X,X", "K-W,KITE WORKS PCL,SET,X,X"]
    publish(universe, write(tmp_path, "Symbol,Company,Market,Industry,Sector", *listing))
    stars = write(tmp_path, "ticker,analysis", "K-W,5", "K-R,4", "REED-U,3", "REED-U US Equity,3")
    assert read(stars, universe.store).data() == {
        "K-W": {"score": 5},
        "K": {"score": 4},
        "US:REED-U": {"score": 3},
    }


def test_figures_repeated_under_several_boards_are_one_fact(tmp_path):
    years = ("2025-12-31,61,72,55", "2024-12-31,60,70,50")
    rows = [f"SAGE{board}.BK,{year}" for board in ("ol", "", "n") for year in years]
    empty = ["SAGEva.BK,2025-12-31,NULL,NULL,NULL", "KELP.BK,2025-12-31,NULL,NULL,NULL"]
    found = read(write(tmp_path, LSEG, *rows, *empty))
    assert (set(found.data()), found.problems) == ({"SAGE"}, [])
    assert [e["data"]["e"] for e in found.events if "e" in e["data"]] == [61, 60]


def test_a_lines_own_name_does_not_replace_the_companys(tmp_path):
    found = read(write(tmp_path, MSCI, "Teak PCL,TEAK,TH,X,5,5,5", "TEAK NVDR,TEAK-R,TH,X,5,5,5"))
    assert [e["data"]["name"] for e in found.events if "name" in e["data"]] == ["Teak PCL"]
    assert found.problems == []


def test_boards_with_different_figures_are_refused(tmp_path):
    rows = ["SAGE.BK,2025-12-31,61,72,55", "SAGEf.BK,2025-12-31,11,72,55"]
    assert [one.number for one in read(write(tmp_path, LSEG, *rows)).problems] == [2, 3]


def test_a_vendors_row_with_no_figures_makes_no_company(tmp_path):
    found = read(write(tmp_path, MSCI, "Kelp PCL,KELP,TH,X,,,", "Sage PCL,SAGE,TH,X,5,5,5"))
    assert set(found.data()) == {"SAGE"}


def test_further_isins_and_rics_find_the_issuer_and_replace_nothing(universe, tmp_path):
    codes = [("SAGEn.BK", NVDR), ("SAGE.BK", LOCAL), ("SAGEf.BK", FOREIGN), ("SGE.F", FOREIGN)]
    rows = (f"{ric},2025-12-31,61,72,55,{isin}" for ric, isin in codes)
    assert publish(universe, write(tmp_path, f"{LSEG},ISIN", *rows)) == []
    stored = json.loads(universe.client.hget("esg:default:state:company", "SAGE"))
    main = [stored[field][0] for field in ("ids.isin", "ids.ric", "ids.ticker", "market")]
    assert main == [LOCAL, "SAGE.BK", "SAGE", "TH"]
    for code in (NVDR, FOREIGN, "SGE.F"):
        found = read(write(tmp_path, "subject,stars", f"{code},5"), universe.store)
        assert set(found.data()) == {"SAGE"}


def test_an_event_about_a_line_goes_as_written_with_a_note(universe, tmp_path):
    universe.send(company("TEAK", 5, 5, 5))
    line = event("screening.changed", "TEAK-R", rule="arms", active=True)
    found = read(write(tmp_path, json.dumps(line), name="a.jsonl"), universe.store)
    assert set(found.data()) == {"TEAK-R"}
    assert "does not count for TEAK" in found.notes[0]


@pytest.mark.parametrize("column", ["ticker", "subject"])
@pytest.mark.parametrize("typed", ["OW.", "OW*", "ow;", "OW-R.", "OW.BK."])
def test_punctuation_after_a_thai_ticker_makes_no_new_company(tmp_path, column, typed):
    assert list(read(write(tmp_path, f"{column},stars", f"{typed},4")).data()) == ["OW"]


def test_punctuation_stays_abroad_and_in_a_known_companys_ticker(universe, tmp_path):
    universe.send(company("OLD.", 5, 5, 5))
    file = write(tmp_path, "ticker,market,stars", "BP.,GB,4", "OLD.,TH,4")
    assert list(read(file, universe.store).data()) == ["GB:BP.", "OLD."]
