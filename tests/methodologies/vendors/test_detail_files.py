"""The tables for MSCI's and Vigeo Eiris's methods, from a file to its events or signals."""

import json

import pytest

from tests.support.bank import CATEGORIES, FINANCING
from worker.feeds.delivery.feed import Feed
from worker.feeds.rows import Problem

pytestmark = pytest.mark.integration

POINTS = "".join(
    f"BANK,{category},{point},{score}\n"
    for category, points in CATEGORIES.items()
    for point, score in points.items()
)
MSCI = {
    "companies": "subject,sector,market\nBANK,Banks,TH\n",
    "pillars": (
        f"subject,vendor,e,s,g,weights.e,weights.s,weights.g,key_issues.{FINANCING}.weight,"
        f"key_issues.{FINANCING}.score,industry\nBANK,msci,7,4,5,0.3,0.4,0.3,0.24,7.5,Banks\n"
    ),
    "activities": "Business Activity,Exposure\nlending,6\nadvice,1\n",
    "intensities": "Borrower Industry,Intensity\ncoal,9\nhousing,2\n",
    "benchmark": "type,mean,deviation\nesg.msci.benchmark,3,2\n",
    "bounds": "MSCI Industry,Minimum,Maximum\nBanks,3,7\n",
    "segments": "Ticker,Activity,Assets,Revenue\nBANK,lending,90,50\nBANK,advice,10,\n",
    "loans": 'Subject,Borrower Industry,Loans\nBANK,coal,"7,000.0"\nBANK,housing,"3,000.0"\n',
    "management": "Subject,Category,Data Point,Score\n" + POINTS,
    "issues": "subject,key_issue,exposure,management\nBANK,Labor Management,5,2\n",
}
VIGEO = {
    "weights": (
        "Framework,Criterion,Weight,Rights,Stakeholder Risk,Company Risk\n"
        "Diversified Banks,Water,w3,,,\nDiversified Banks,Energy,,2,1,1\n"
        "Diversified Banks,Health & Safety,2,,,\nDiversified Banks,Lobbying,2,,,\n"
    ),
    "criteria": (
        "Subject,Framework,Criterion,Score,Visibility,Exhaustiveness,Ownership,Means,Coverage,"
        "Scope,KPIs,Stakeholder Feedback,Controversy Management\n"
        "BANK,Diversified Banks,Water,61,65,65,100,65,65,100,0,30,65\n"
        "BANK,,Energy,21,,,,,,,,,\nBANK,,Health & Safety,40,,,,,,,,,\nBANK,,Lobbying,30,,,,,,,,,\n"
    ),
}


def test_both_methods_from_files_alone(offline, tmp_path):
    for name, text in (MSCI | VIGEO).items():
        (tmp_path / f"{name}.csv").write_text(text)
    signals = offline.json("score", *(f"{name}.csv" for name in MSCI | VIGEO))
    vendor = [signal["data"] for signal in signals if signal["type"] == "esg.signal.vendor"][-1]
    issues = vendor["msci"]["computed_issues"]
    assert (issues[FINANCING]["score"], issues["labor_management"]["score"]) == (5.46, 4)
    assert (vendor["msci"]["e"], vendor["msci"]["rating"]) == (5.36, "BB")
    # E is (3 × 61 + 21) / 4, and overall (3 × 61 + 21 + 2 × 40 + 2 × 30) / 8.
    assert [vendor["vigeo"][level] for level in ("e", "s", "g", "overall")] == [51, 40, 30, 43]


def read(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    items = list(Feed().read(str(tmp_path / "table.csv")))
    problems = "\n".join(str(item) for item in items if isinstance(item, Problem))
    return [json.loads(item.event) for item in items if not isinstance(item, Problem)], problems


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,coal,50", "'coal' is in row 2 too"),
        ("A,farms,", "column 'Loans': required"),
        ("A,farms,lots", "column 'Loans'"),
        ("A,farms,-5", "loans.farms"),
    ],
)
def test_one_bad_row_holds_back_its_whole_loan_book_and_no_other(tmp_path, row, words):
    events, problems = read(tmp_path, f"Subject,Industry,Loans\nA,coal,50\nB,coal,5\n{row}\n")
    assert [(item["subject"], item["data"]) for item in events] == [("B", {"loans": {"coal": 5}})]
    assert words in problems


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Subject,Criterion,Score\nA,Water,5\nA,Lobying,5\n", "nearest is 'lobbying'"),
        ("Subject,Industry,Loans\nA\tB,coal,5\nA,farms,5\n", "no control characters"),
        ("Subject,Criterion,Score,KPIs\nA,Water,5,7\n", "not both"),
        ("Subject,Category,Data Point,Score\nA,oversite,x,5\n", "nearest is 'esrm_oversight'"),
        ("Framework,Criterion,Weight\nTobacco,Water,1\nTobaco,Waste,2\n", "nearest is 'tobacco'"),
        ("Framework,Criterion,Weight\nFood,Board,1\nfood,Board of Directors,1\n", "row 2 too"),
    ],
)
def test_a_bad_table_sends_no_part_of_an_event(tmp_path, text, words):
    events, problems = read(tmp_path, text)
    assert events == []
    assert words in problems
