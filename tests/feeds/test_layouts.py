"""Vendors' layouts, plain tables and users' mappings."""

import csv
import re

import pytest

from messages import EVENT_TYPES
from messages.errors import EsgError
from tests.support.files import MSCI, read, write
from worker.feeds import Options
from worker.feeds.delivery.feed import Feed
from worker.feeds.mapping import plain

COMPANY, SCORE = "esg.company.updated", "esg.vendor.score"


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_msci_pillars_give_a_company_and_an_undated_score_for_each_row(shared_data):
    rows, result = rows_of(shared_data / "msci-pillars.csv"), read(shared_data / "msci-pillars.csv")
    companies, scores = result.data(COMPANY), result.data(SCORE)
    assert (len(companies), result.problems) == (499, [])
    assert [(companies[s]["name"], d["e"], d["s"], d["g"]) for s, d in scores.items()] == [
        (
            r["Company Name"],
            *(float(r[f"{p} SCORE"]) for p in ("Environmental", "Social", "Governance")),
        )
        for r in rows
    ]
    assert {"ADVANC", "TRUE", "MY:AEONCR"} <= set(scores)
    assert not any("time" in event for event in result.events if event["type"] == SCORE)


def test_msci_ratings_keep_weights_key_issues_and_dates(shared_data):
    rows = rows_of(shared_data / "msci-ratings.csv")
    result = read(shared_data / "msci-ratings.csv", market="HK")
    events = [event for event in result.events if event["type"] == SCORE]
    assert result.problems == []
    for row, event in zip(rows, events, strict=True):
        data = event["data"]
        assert event["subject"] == row["ISSUERID"]
        newest = max(row["IVA_RATING_DATE"], row["LAST_SCORE_UPDATE_DATE"])
        assert event["time"].replace("-", "")[:8] == newest[:8]
        weighted = sum(data[pillar] * data["weights"][pillar] for pillar in "esg")
        assert weighted == pytest.approx(float(row["WEIGHTED_AVERAGE_SCORE"]), abs=0.1)
        # No weighted issue is missing from the mapping.
        issues = sum(issue.get("weight", 0) for issue in data["key_issues"].values())
        assert issues == pytest.approx(data["weights"]["e"] + data["weights"]["s"], abs=0.011)


def test_the_set_list_gives_every_symbol_with_its_english_sector(shared_data):
    text = (shared_data / "set-listed-th.xls").read_text("cp874")
    symbols = re.findall(r"<tr>\s*<td nowrap>([^<]+)</td>", text)
    events, problems, _ = read(shared_data / "set-listed-th.xls")
    dated = {e["subject"]: e["data"] for e in events if e.get("time") == "2026-03-16T00:00:00Z"}
    assert (list(dated), len(dated), problems) == (symbols, 932, [])
    assert dated["KBANK"] == {
        "listed": True,
        "market": "TH",
        "sector": "Banking",
        "ids": {"ticker": "KBANK"},
    }
    assert all(event["data"].get("sector", "").isascii() for event in events)


def test_the_english_set_list(tmp_path):
    rows = [
        ["List of Listed Companies", "As of 16 Mar 2026"],
        ["Symbol", "Company", "Market", "Industry", "Sector", "Address"],
        ["F&amp;D", "Fruit PCL", "SET", "Agro &amp; Food Industry", "Food &amp; Beverage", "-"],
        ["NA", "Nails PCL", "mai", "Industrials", "-", "-"],
    ]
    lines = ("<tr><td>" + "</td><td>".join(row) + "</td></tr>" for row in rows)
    events = read(write(tmp_path, "<table>", *lines, "</table>", name="set.xls")).events
    assert [
        (e["subject"], e.get("esgpriority") or e["time"][:4], e["data"].get("sector"))
        for e in events
    ] == [
        ("F&D", "2026", "Food & Beverage"),
        ("F&D", 2, "Agro & Food Industry"),
        ("NA", "2026", None),
        ("NA", 2, "Industrials"),
    ]


def test_refinitivs_company_list(shared_data):
    rows, result = rows_of(shared_data / "lseg-sectors.csv"), read(shared_data / "lseg-sectors.csv")
    assert [
        (d["ids"]["ric"], d["market"], d["industry_group"]) for d in result.data().values()
    ] == [(row["Company"], "US", row["TRBC Industry Group Name"]) for row in rows]


def test_refinitivs_pillars_on_0_to_1_and_newest_year_first(tmp_path):
    header = (
        "Instrument,Year,Environmental Pillar Score,Social Pillar Score,Governance Pillar Score"
    )
    rows = ["ADVANC.BK,FY2025,0.57,0.6,NULL", "ADVANC.BK,FY2024,0.5,0.5,0.5", "PTT.BK,FY2025,1,0,1"]
    result = read(write(tmp_path, header, *rows))
    first, second, _ = (event for event in result.events if event["type"] == SCORE)
    assert (first["subject"], first["data"]) == ("ADVANC", {"vendor": "lseg", "e": 57, "s": 60})
    assert first["time"] > second["time"]
    assert any("0-1" in note for note in result.notes)


def test_a_list_of_companies_does_not_hide_what_else_a_file_holds(tmp_path):
    header, row = "Symbol,Company,Market,Industry,Sector,CG Score", "A,A Co,SET,X,Y,5"
    assert read(write(tmp_path, header, row)).data() == {"A": {"stars": 5}}
    damaged = write(tmp_path, MSCI.replace("Social", "Soc"), "A Co,A,TH,X,5,5,5")
    with pytest.raises(EsgError, match="as msci-pillars, it lacks Social Score"):
        read(damaged)


def test_options_supply_a_market_and_a_date(tmp_path):
    file = write(tmp_path, MSCI.replace("Country,", ""), "One Co,ONE,Steel,5,5,5")
    company, score = read(file, market="Malaysia", as_of="2026-10-28").events
    assert (company["data"]["market"], score["time"]) == ("MY", "2026-10-28T00:00:00Z")


def test_stars_in_every_notation(tmp_path):
    given = {"5": 5, "★★★★☆": 4, "***": 3, "⭐️⭐️": 2, "4 stars": 4, "Excellent": 5, "0": 0}
    given |= {"very good": 4, "GOOD": 3, "ดีเลิศ": 5, "ดีมาก (Very Good)": 4, "ดี": 3}
    rows = (f"C{number},{text}" for number, text in enumerate([*given, "4.5", "Great"]))
    result = read(write(tmp_path, "หลักทรัพย์,CG Score", *rows))
    assert [event["data"]["stars"] for event in result.events] == list(given.values())
    assert len(result.problems) == 2


@pytest.mark.parametrize("event_type", [t for t, model in EVENT_TYPES.items() if model.subject_is])
def test_each_template_is_recognised_as_its_own_type(tmp_path, event_type):
    columns = plain.template(event_type)
    row = [event_type if column == "type" else "" for column in columns]
    feed = Feed()
    list(feed.read(str(write(tmp_path, ",".join(columns), ",".join(row))), Options()))
    assert feed.tallies[0].layouts == [event_type]


def test_nested_fields_mappings_and_lists(tmp_path):
    header = "subject,vendor,e,g,Weights E,weights.s,weights.g,key_issues.Water Stress.score,colour"
    result = read(write(tmp_path, header, "A,MSCI,5,<clear>,5,74,21,6.5,red"))
    assert result.data()["A"] == {
        "vendor": "msci",
        "e": 5,
        "g": None,
        "weights": {"e": 0.05, "s": 0.74, "g": 0.21},
        "key_issues": {"Water Stress": {"score": 6.5}},
    }
    assert any("'colour': ignored" in note for note in result.notes)
    rest = "subject,wacc,growth,net_debt,shares"
    for columns, cells in [("cash_flows", "10; 11.5"), ("cash_flows.2,cash_flows.1", "11.5,10")]:
        file = write(tmp_path, f"{rest},{columns}", f"A,8%,2%,(5),100,{cells}")
        data = read(file).data()["A"]
        assert (data["cash_flows"], data["net_debt"]) == ([10, 11.5], -5)
    late = write(tmp_path, f"{rest},cash_flows.2027,cash_flows.2028", "A,8%,2%,5,100,,11")
    assert "gap" in read(late).problems[0].cause


def test_a_plain_table_reads_each_field_as_its_kind(tmp_path):
    rows = (f"{name},lseg,0.57,0.6,1" for name in "ABC")
    scores = read(write(tmp_path, "subject,vendor,e,s,g", *rows)).data()
    assert scores["A"] == {"vendor": "lseg", "e": 57, "s": 60, "g": 100}
    weights = write(tmp_path, "sector,e,s,g,committee_e", "Banks,5,74,21,5", "Oil,40,30,30,1")
    assert read(weights).data()["Oil"]["committee_e"] == 0.01
    rows = (f"B{n},A,{text}" for n, text in enumerate(("3.5", "47299", "20290630")))
    bonds = read(write(tmp_path, "bond,issuer,maturity", *rows)).data().values()
    assert [bond["maturity"] for bond in bonds] == [3.5, "2029-06-30", "2029-06-30"]
    removals = read(write(tmp_path, "subject,type", "A,esg.company.removed", "B,"))
    assert (set(removals.data()), len(removals.problems)) == ({"A"}, 1)


def test_rows_of_one_list_make_one_event_or_none(tmp_path):
    rows = ["P,A,60%", "Q,A,50%", "P,B,40%", "Q,B,half"]
    result = read(write(tmp_path, "subject,holdings.id,holdings.weight", *rows))
    held = [{"id": "A", "weight": 0.6}, {"id": "B", "weight": 0.4}]
    assert result.data() == {"P": {"holdings": held}}
    assert [problem.number for problem in result.problems] == [5, 3]


def test_the_manuals_mapping_needs_no_code(tmp_path, monkeypatch, request):
    manual = (request.config.rootpath / "docs" / "files.md").read_text()
    mapping = write(tmp_path, re.search(r"```toml\n(.*?)```", manual, re.S)[1], name="broker.toml")
    file = write(tmp_path, "Stock Code,Reviewed,Discount rate,TP,Ccy", "ss,2026-10-28,7.66,46,baht")
    expected = {"SS": {"wacc": 0.0766, "target_price": 46, "currency": "THB"}}
    with pytest.raises(EsgError, match="no known layout"):
        read(file)
    assert read(file, layout=mapping).data() == expected
    monkeypatch.setenv("ESG_LAYOUTS", str(tmp_path))
    assert read(file).data() == expected
    mapping.write_text(mapping.read_text().replace("target_price", "target"))
    with pytest.raises(EsgError, match="nearest is 'target_price'"):
        read(file)
