"""LSEG's files: Refinitiv's own scores, and made-up rows in each layout."""

import csv
import json
from statistics import mean

import pytest

from tests.reference.lseg import CATEGORIES
from tests.support.lseg_events import block
from worker.methodologies.vendors.lseg.formulas.industries import DEFAULT_MAGNITUDES, industry_key

pytestmark = [pytest.mark.integration, pytest.mark.slow]

CATALOGUE = """\
Measure,Category,Type,Polarity,Industry Groups
CO2 Total,Emissions,Float,Negative,
Policy Emissions,Emissions,Boolean,Positive,All
E-Waste,Environmental Innovation,Yes/No,Positive,"Computers, Phones & Household Electronics; Coal"
Retired,Workforce,Number,Positive,None
"""
MEASURES = """\
Instrument,Period End Date,TRBC Industry Group Name,CO2 Total,Policy Emissions,E-Waste,Retired
AAA.BK,12/31/2025,"Computers, Phones & Household Electronics","1,200.5",TRUE,1,7
BBB.BK,12/31/2025,"Computers, Phones & Household Electronics",3400,N,0,
CCC.BK,12/31/2025,"Computers, Phones & Household Electronics",NULL,False,,
CCC.BK,12/31/2024,"Computers, Phones & Household Electronics",NULL,NULL,,
"""
SCORES = """\
Instrument,Date,ESG Controversies Score,Resource Use Score,Emissions Score,\
Environmental Innovation Score,Workforce Score,Human Rights Score,Community Score,\
Product Responsibility Score,Management Score,Shareholders Score,CSR Strategy Score
AAA.BK,12/31/2025,0.2,0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,1
AAA.BK,12/31/2024,1,0.5,0.5,0.5,0.5,0.5,0.5,0.5,0.5,0.5,0.5
AAA.BK,12/31/2023,1,0.4,0.4,0.4,0.4,0.4,0.4,0.4,0.4,0.4,NULL
"""


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return [folder / f"{name}.csv" for name in files]


def gaps(universe, shared_data):
    """For each complete row, how far the published ESG and ESGC are from Refinitiv's."""
    years = {}
    for name, signal in universe.latest("vendor").items():
        for year in (signal["lseg"], *signal["lseg"]["history"]):
            years[name.rpartition(":")[2], year["fiscal_year"]] = year
    with (shared_data / "lseg-scores.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if "NULL" not in row.values()]
    assert len(rows) == len(years) == 575
    return [
        [
            abs(years[ticker(row["Company"]), int(row["Date"][-4:])][ours] - float(row[theirs]))
            for row in rows
        ]
        for ours, theirs in (("esg", "ESG Score"), ("esgc", "ESG Combined Score"))
    ]


def ticker(ric):
    return ric.partition(".")[0].upper()


def test_refinitivs_own_esg_and_esgc_are_reproduced(esg, live, shared_data):
    esg("publish", shared_data / "lseg-scores.csv", shared_data / "lseg-sectors.csv", "--wait")
    with_defaults, _ = gaps(live, shared_data)
    # As the manual states them.
    assert (round(mean(with_defaults), 2), round(max(with_defaults), 2)) == (0.16, 0.84)
    assert [signal["status"] for signal in live.latest("score").values()] == ["scored"] * 60

    esg("publish", shared_data / "lseg-magnitudes.csv", "--wait")
    assert gaps(live, shared_data)[0] == with_defaults
    esg("publish", shared_data / "lseg-fitted-weights.csv", "--wait")
    assert max(map(max, gaps(live, shared_data))) < 0.02
    assert live.dead() == []


def test_the_default_magnitudes_are_the_published_ones(shared_data):
    with (shared_data / "lseg-magnitudes.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(DEFAULT_MAGNITUDES)
    for row in rows:
        key = industry_key(row.pop("industry_group"))
        assert industry_key(row.pop("trbc_code")) == key
        assert DEFAULT_MAGNITUDES[key] == {name: int(value) for name, value in row.items()}


def test_a_catalogue_and_a_wide_export_give_category_scores(esg, live, tmp_path):
    esg("publish", *write(tmp_path, catalogue=CATALOGUE, measures=MEASURES), "--wait")
    assert {name: block(live, name)["categories"] for name in ("AAA", "BBB", "CCC")} == {
        "AAA": {"emissions": 75, "innovation": 50},
        "BBB": {"emissions": 25, "innovation": 0},
        "CCC": {"emissions": 0, "innovation": 0},
    }
    assert block(live, "CCC")["history"] == []
    assert live.dead() == []


def test_scores_out_of_one_are_read_by_fiscal_year(offline, tmp_path):
    [signal] = offline.json("score", *write(tmp_path, scores=SCORES), "--stream", "vendor")
    latest = signal["data"]["lseg"]
    years = [(y["fiscal_year"], y["esg"], y["esgc"]) for y in (latest, *latest["history"])]
    assert years == [(2025, 55, 37.5), (2024, 50, 50), (2023, None, None)]


def test_scores_with_a_category_missing_are_not_taken_for_measures(offline, tmp_path):
    text = "".join(line.rpartition(",")[0] + "\n" for line in SCORES.splitlines())
    [signal] = offline.json("score", *write(tmp_path, scores=text), "--stream", "vendor")
    assert (signal["data"]["lseg"]["e"], signal["data"]["lseg"]["g"]) == (20, None)


def test_a_total_under_the_weights_is_no_industry_group(offline, tmp_path):
    rows = [["industry_group", *CATEGORIES], ["Coal", *"1" * 10], ["Total", *"1" * 10]]
    [file] = write(tmp_path, weights="\n".join(map(",".join, rows)))
    sent = offline("publish", "--dry-run", file).stdout.splitlines()
    assert [json.loads(line)["subject"] for line in sent] == ["Coal"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MEASURES.replace("TRUE", "Maybe"), "column 'Policy Emissions': expected a number, yes or"),
        (CATALOGUE.replace("Workforce", "Workers"), "the nearest is 'workforce'"),
        (SCORES.replace("12/31/2024", ""), "column 'Date': required, but missing"),
    ],
    ids=["measures", "catalogue", "scores"],
)
def test_a_bad_cell_costs_its_row_and_is_named(offline, tmp_path, text, cause):
    done = offline("publish", "--dry-run", *write(tmp_path, bad=text), status=1)
    assert cause in " ".join(done.stderr.split())
    assert "esg.lseg." in done.stdout
