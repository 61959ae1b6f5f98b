"""Trucost's export and Our World in Data's grids, through the commands and real workers."""

import csv
import json

import openpyxl
import pytest

from tests.support.events import assessment, company, event, write_lines
from tests.support.green import A, B, C, answers, bond, footprint, grid, project

pytestmark = pytest.mark.integration

STREAM = "green-bond"
AVOIDED = "SDG 13 (13.2) Calculated Avoided Emissions Attributable to the bond (tCO2e)"
COVERED = "Use of Proceeds Covered by Calculated Avoided Emissions (%)"


def green_signals(done):
    signals = map(json.loads, done.stdout.splitlines())
    return {s["subject"]: s["data"] for s in signals if s["type"] == f"esg.signal.{STREAM}"}


def export(path, *changes):
    """Made-up rows in Trucost's layout."""
    usual = {
        "Green Bond ISIN": A,
        " Issuer Name": "Jade Power PCL",
        "Issuer Country of Origin": "Thailand",
        "Issue Date": "25/03/2020",
        "Latest Analysis Date": "18/05/2022",
        "Nominal Amount": "3000",
        "Currency": "THB",
        "USD Reported Currency Exchange Rate": "0.03",
        "Maturity Date": "25-03-30",
        "Labelling": "Green",
        AVOIDED: "-45,000",
        COVERED: "80",
        "Impact Score": "85",
    }
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(usual))
        writer.writeheader()
        writer.writerows(usual | change for change in changes)
    return path


def test_every_real_bond_gets_a_signal(offline, shared_data):
    path = shared_data / "trucost-bonds.csv"
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = {row["Green Bond ISIN"]: row for row in csv.DictReader(file) if row["Currency"]}
    done = offline("score", path, "--json", status=1)
    signals = green_signals(done)
    assert signals.keys() == rows.keys()
    assert len(rows) == 130
    assert "row 24, column 'Green Bond ISIN': expected an ISIN" in done.stderr
    assert done.stderr.count("skipped: every cell is empty") == 1

    differing = set()
    for isin, row in rows.items():
        got = signals[isin]
        if abs(got["governance_score"] - float(row["Overall Governance Score"])) > 0.5:
            differing.add(isin)
        assert ("trucost_governance_differs" in got["flags"]) == (isin in differing)
        if row[AVOIDED] != "NA":
            assert got["avoided"]["annual_tonnes"] == -float(row[AVOIDED].replace(",", "")) > 0
            assert got["origin"]["avoided"] == "trucost"
    assert differing == {"XS2268340010"}


def test_a_thai_grid_figure_moves_a_thai_solar_bond_and_not_a_spanish_one(live, esg, shared_data):
    path = shared_data / "grid-intensity.csv"
    with path.open(newline="") as file:
        rows = [row for row in csv.reader(file) if row[0] == "Thailand"]
    thai = [float(grams) for _, _, year, grams in rows if int(year) >= 2020]
    esg("publish", path, "--wait")
    live.send(bond(A), project(A), bond(B), project(B, country="ES"))
    before = live.latest(STREAM)
    # 1 GWh a year from 2020 to 2039, with the last given year held.
    expected = sum(thai) + thai[-1] * (20 - len(thai)) - 48 * 20
    assert before[A]["avoided"]["lifetime_tonnes"] == pytest.approx(expected, abs=0.05)

    [news] = grid("TH", {2020 + len(thai): 400})
    signals = live.send(news)
    after = live.latest(STREAM)
    expected = sum(thai) + 400 * (20 - len(thai)) - 48 * 20
    assert after[A]["avoided"]["lifetime_tonnes"] == pytest.approx(expected, abs=0.05)
    assert signals[STREAM, A]["causes"] == [{"source": "test", "id": news["id"]}]
    assert after[B]["avoided"] == before[B]["avoided"]
    assert before[B]["avoided"]["lifetime_tonnes"] > 0


def test_doubtful_cells_are_warnings(offline, tmp_path):
    doubtful = {"Green Bond ISIN": B, "Maturity Date": "25/3/1930", COVERED: "1"}
    doubtful |= {"Labelling": "Teal", "Nominal Amount": "NA"}
    perpetual = {"Green Bond ISIN": C, "Maturity Date": "Perpetual", AVOIDED: "12"}
    done = offline("score", export(tmp_path / "bonds.csv", {}, doubtful, perpetual), "--json")
    signals = green_signals(done)
    assert signals[A]["size_usd_million"] == 90
    assert list(signals[A]["avoided"].values()) == [45_000, None, 500, None, 0.8, None]
    assert {"avoided_coverage_unknown", "no_usd_size"} <= set(signals[B]["flags"])
    assert (signals[B]["label"], signals[B]["impact_score"]) == (None, 85)
    assert signals[C]["avoided"]["annual_tonnes"] == -12
    assert "row 3, column 'Maturity Date': '25/3/1930' is not after the issue date" in done.stderr
    assert "row 4: its avoided emissions are positive" in done.stderr


def test_a_bad_row_costs_only_itself(offline, tmp_path):
    bad = [{"Green Bond ISIN": "XS0000000001"}, {"Green Bond ISIN": B, "Nominal Amount": "-5"}]
    done = offline("score", export(tmp_path / "bonds.csv", {}, *bad), "--json", status=1)
    assert green_signals(done).keys() == {A}
    assert "check digit" in done.stderr
    assert "row 4, column 'Nominal Amount'" in done.stderr


def test_an_exported_bond_joins_the_credit_signal_of_the_company_it_names(live, esg, tmp_path):
    named = event("company.updated", "J", name="Jade Power PCL")
    live.send(company("J", 5, 5, 5), named, assessment("J", 8, 8, 8, 8, 8))
    abroad = {"Green Bond ISIN": B, "Issuer Country of Origin": "Spain"}
    esg("publish", export(tmp_path / "bonds.csv", {}, abroad), "--wait")
    [listed] = live.latest("credit")["J"]["bonds"]
    assert (listed["id"], listed["maturity"], listed["green"]["impact_score"]) == (
        A,
        "2030-03-25",
        85,
    )


def test_plain_tables_give_what_their_events_do(offline, tmp_path):
    tables = {
        "grids": "subject,year,g_per_kwh\nTH,2020,500",
        "bonds": f"subject,issuer,size,currency,maturity\n{A},J,100000000,USD,Perpetual",
        "projects": "subject,project_id,technology,country,start_year,life_years,allocation,stake,"
        f"annual_mwh\n{A},p,utility_solar,Thailand,2020,20,100%,1,1000",
        "footprints": "subject,region,sector,sub_industry,direct,indirect\n"
        "J,Asia,Utilities,Power,1,2",
        "answers": f"subject,{','.join(answers()['data'])}\n{A},1,1,1{',yes' * 6}",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text + "\n")
    events = [grid("TH", {2020: 500}), bond(issuer="J"), project(), footprint("J", 1, 2), answers()]
    files = ([f"{name}.csv" for name in tables], [write_lines(tmp_path / "all.jsonl", events)])
    read, sent = (green_signals(offline("score", *names, "--json"))[A] for names in files)
    assert read | {"causes": []} == sent | {"causes": []}
    assert read["avoided"]["annual_tonnes"] == 452


def test_rank_export_and_explain_show_a_green_bond_s_scores(live, esg, tmp_path):
    terms = {"issuer": "J", "rating": "AA", "maturity": "2031-01-01", "spread_bps": 80}
    listed = [event("bond.updated", name, **terms) for name in (A, "PLAIN")]
    live.send(company("J", 5, 5, 5), assessment("J", 8, 8, 8, 8, 8), listed)
    live.send(grid("TH", {2020: 500}), bond(), project(), footprint("J", 1, 2), answers())

    plain, green = esg.json("rank")
    assert (green["rank"], green["governance_score"], green["issuer_score"]) == (1, 100, 50)
    assert (plain["rank"], "green_score" in plain) == (1, False)
    esg("export", "all.xlsx")
    sheet = dict(zip(*openpyxl.load_workbook(tmp_path / "all.xlsx")[STREAM].values, strict=True))
    assert (sheet["green_score"], sheet["avoided.annual_tonnes"]) == (green["green_score"], 452)
    explained = esg("explain", A).stdout
    assert "Avoided emissions = 9040" in explained
    assert "Green score = " in explained
