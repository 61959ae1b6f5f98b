"""Eikon's formula sheets, Datastream's requests and Parquet files, and which layout a table has."""

import csv
import sys
from datetime import date
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from messages.errors import EsgError
from tests.support.files import MSCI, read, write

OAK, ELM = "TH9993010Z07", "TH9994010Z05"
SCORE, CATEGORIES, COMPANY = "esg.vendor.score", "esg.lseg.categories", "esg.company.updated"
FIELDS = "Emissions Score,Workforce Score,Management Score"
ERROR = "Unable to collect data for the field 'TR.TRESGScore' and some specific identifier(s)."
EIKON = [
    "Updated at 10:00:00,,Updated at 10:00:05,,,,,",
    f",.IDX,,,,{FIELDS}",
    ",FIR.BK,,OAK.BK,2025-12-31,61,62,63",
    f",ASH.BK,,OAK.BK,2024-12-31,51,{ERROR},53",
    ",OAK.BK,,ASH.BK,NULL,NULL,NULL,NULL",
    ",YEW.BK,,,,,,",
]
DATASTREAM = [
    "Start,2025-10-01",
    "Frequency,M",
    "Name,OAK - Environment Pillar Score,#ERROR,OAK - Social Pillar Score,OAK - Price,ELM - Social",
    f"Code,{OAK}(ENSCORE),,{OAK}(SOSCORE),{OAK}(P)~U$,{ELM}(SOSCORE)",
    "CURRENCY,NA,,NA,U$,NA",
    '2025-10-01,30,"$$ER: E100,INVALID CODE OR EXPRESSION ENTERED",40,1.5,NA',
    "2025-11-01,30.0,,40,1.6,70",
    "2025-12-01,35,,40,1.7,NA",
    "2026-01-01,NA,,NA,1.8,70",
]
CHANGES = [
    (OAK, "2025-10-01", {"e": 30, "s": 40}),
    (OAK, "2025-12-01", {"e": 35, "s": 40}),
    (ELM, "2025-11-01", {"s": 70}),
]


def as_workbook(folder, **sheets):
    def typed(text):
        for parse in (float, date.fromisoformat):
            try:
                return parse(text)
            except ValueError:
                continue
        return text or None

    book = openpyxl.Workbook()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(lines):
            sheet.append(list(map(typed, row)))
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def scores(result):
    return [
        (
            e["subject"],
            e.get("time", "")[:10],
            {k: v for k, v in e["data"].items() if k != "vendor"},
        )
        for e in result.events
        if e["type"] == SCORE
    ]


def categories(result):
    found = (event for event in result.events if event["type"] == CATEGORIES)
    return [(e["subject"], e["data"]["fiscal_year"], e["data"]["scores"]) for e in found]


@pytest.mark.parametrize("in_workbook", [False, True])
def test_an_eikon_sheet_gives_its_table_and_not_the_list_beside_it(tmp_path, in_workbook):
    result = read(as_workbook(tmp_path, A=EIKON) if in_workbook else write(tmp_path, *EIKON))
    assert categories(result) == [
        ("OAK", 2025, {"emissions": 61, "workforce": 62, "management": 63}),
        ("OAK", 2024, {"emissions": 51, "management": 53}),
    ]
    assert (set(result.data()), result.problems) == ({"OAK"}, [])
    assert any("row 4: Eikon's error" in note for note in result.notes)


@pytest.mark.parametrize(
    ("header", "row", "subject"),
    [
        (f"Updated at 9:00:00,,{FIELDS}", "OAK.BK,FY2025,5,6,7", "OAK"),
        (f"Updated at 9:00:00\n,,Our picks,,\n,,{FIELDS}", "OAK.BK,FY2025,5,6,7", "OAK"),
        (f",,{FIELDS}", "12/31/2025,OAK.BK,5,6,7", "OAK"),
        (f",,{FIELDS}", f"{OAK},31-Dec-25,5,6,7", OAK),
        (f",,,{FIELDS}", "FIR.BK,OAK.BK,46022,5,6,7", "OAK"),
        (
            ",TR.TRESGScore.date,TR.TRESGEmissionsScore,TR.TRESGWorkforceScore,Management Score",
            "OAK.BK,2025-12-31,5,6,7",
            "OAK",
        ),
    ],
)
def test_eikons_other_ways_to_lay_out_a_table(tmp_path, header, row, subject):
    expected = [(subject, 2025, {"emissions": 5, "workforce": 6, "management": 7})]
    assert categories(read(write(tmp_path, header, row))) == expected


def test_formulas_side_by_side_keep_their_own_instruments(tmp_path):
    lines = [
        f"Updated at 10:00:00,TRBC Industry Group Name,,Updated at 10:00:01,,{FIELDS}",
        "FIR.BK,Coal,,OAK.BK,FY2025,5,6,7",
        "OAK.BK,Chemicals,,,,,,",
    ]
    result = read(write(tmp_path, *lines))
    groups = {(e["subject"], e["data"].get("industry_group")) for e in result.events}
    assert groups == {("FIR", "Coal"), ("OAK", "Chemicals"), ("OAK", None)}
    assert [subject for subject, *_ in categories(result)] == ["OAK"]


def test_a_workbooks_other_sheets_are_passed_over_with_a_note(tmp_path):
    prices = ["Updated at 10:00:00,,Price Close", "FIR.BK,2025-12-31,4.5"]
    returns = ["Name,FIR", f"Code,{ELM}(RI)", "2025-12-01,104"]
    result = read(as_workbook(tmp_path, Cover=["Read me"], P=prices, R=returns, S=DATASTREAM))
    assert (scores(result), result.problems) == (CHANGES, [])
    assert sum("a sheet is skipped" in note for note in result.notes) == 3


def redated(*days):
    rows = (f"{day},{row.partition(',')[2]}" for day, row in zip(days, DATASTREAM[5:], strict=True))
    return [*DATASTREAM[:5], *rows]


def transposed():
    columns = zip(*csv.reader(DATASTREAM[2:]), strict=True)
    return [",".join(f'"{cell}"' for cell in column) for column in columns]


@pytest.mark.parametrize(
    "lines",
    [
        DATASTREAM,
        DATASTREAM[:5] + DATASTREAM[:4:-1],
        transposed(),
        [line.removeprefix("Code") for line in DATASTREAM],
        redated("01/10/2025", "01/11/2025", "01/12/2025", "01/01/2026"),
        redated("10/1/2025", "11/1/2025", "12/1/2025", "1/1/2026"),
        redated("Oct-25", "Nov-25", "Dec-25", "Jan-26"),
        redated("45931", "45962", "45992", "46023"),
    ],
)
def test_a_repeated_datastream_value_is_one_score_from_its_first_month(tmp_path, lines):
    result = read(write(tmp_path, *lines))
    assert (scores(result), result.problems) == (CHANGES, [])
    assert result.data(COMPANY)[OAK] == {"name": "OAK", "ids": {"isin": OAK}}
    assert any("$$ER: E100" in note for note in result.notes)


def test_dates_that_are_even_either_way_need_the_option(tmp_path):
    file = write(tmp_path, f"Code,{OAK}(ENSCORE)", "01/10/2025,30", "01/11/2025,31")
    with pytest.raises(EsgError, match=r"ambiguous.*--dates"):
        read(file)
    assert scores(read(file, dates="day-first"))[1][1] == "2025-11-01"


def test_yearly_categories_and_industry_groups(tmp_path):
    codes = "Code,<OAK.BK>(TRESGENERS),<OAK.BK>(TR3N)"
    result = read(write(tmp_path, codes, "2023,50,Coal", "2024,55,Coal"))
    assert categories(result) == [
        ("OAK", 2023, {"emissions": 50}),
        ("OAK", 2024, {"emissions": 55}),
    ]
    assert result.data(COMPANY)["OAK"]["industry_group"] == "Coal"
    static = write(tmp_path, "Type,NAME,ISIN CODE,TRBC INDUSTRY GROUP NAME", f"Q:OK,OAK,{OAK},Coal")
    assert read(static).data()[OAK]["industry_group"] == "Coal"


def test_a_bad_datastream_cell_or_code_is_named_and_costs_only_itself(tmp_path):
    codes = f"Code,{OAK}(ENSCORE),{ELM}(ENSCORE),Q:FIR(ENSCORE)"
    result = read(write(tmp_path, codes, "2025-10-01,300,20,10", "someday,1,2,3"))
    assert scores(result) == [(ELM, "2025-10-01", {"e": 20})]
    assert [(p.number, p.cause[:26]) for p in result.problems] == [
        (3, "expected a date, got 'some"),
        (2, f"{OAK}(ENSCORE): exp"),
        (2, "'Q:FIR' is no ISIN or RIC:"),
    ]


def test_parquet_keeps_what_its_types_mean(tmp_path):
    columns = {
        "subject": pa.array(["007", "B"]).dictionary_encode(),
        "time": pa.array([1_773_619_200_000_000_001, None], pa.timestamp("ns", "Asia/Bangkok")),
        "vendor": [b"msci", b"msci"],
        "e": pa.array([7.6, float("nan")], pa.float32()),
        "s": [Decimal("1.234"), Decimal("2.000")],
        "weights": [{"e": 0.2, "s": 0.3, "g": 0.5}, None],
        "__index_level_0__": [4, 9],
    }
    pq.write_table(pa.table(columns), tmp_path / "scores")
    result = read(tmp_path / "scores")
    assert scores(result) == [
        ("007", "2026-03-16", {"e": 7.6, "s": 1.234, "weights": {"e": 0.2, "s": 0.3, "g": 0.5}}),
        ("B", "", {"s": 2}),
    ]


def test_parquet_that_cannot_be_read_says_why(tmp_path, monkeypatch):
    pq.write_table(pa.table({"subject": ["A"], "stars": [5]}), file := tmp_path / "cg.parquet")
    (tmp_path / "cut").write_bytes(file.read_bytes()[:-20])
    with pytest.raises(EsgError, match="incomplete"):
        read(tmp_path / "cut")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(EsgError, match="`parquet` extra"):
        read(file)


def test_a_full_export_is_known_by_its_distinctive_columns(tmp_path):
    extra = "".join(f",Field {number}" for number in range(400))
    result = read(write(tmp_path, MSCI + extra, "A Co,A,TH,X,5,6,7" + ",1" * 400))
    assert result.data(SCORE)["A"]["g"] == 7


@pytest.mark.parametrize(
    "header",
    [
        "Ticker,Name,Sector,Beta,Yield,PE,Volume",
        "Symbol,Company,Market,Industry,Sector,Open,High,Low,Close,Volume,Turnover",
        "Ticker,Rating,Upside,Beta,Yield",
        "Code,Year,Rainfall",
        "Instrument,Date,Price Close",
    ],
)
def test_a_table_that_no_layout_explains_is_refused(tmp_path, header):
    file = write(tmp_path, header, ",".join("A" for _ in header.split(",")))
    with pytest.raises(EsgError, match="no known layout") as refusal:
        read(file)
    assert "lacks" not in str(refusal.value)


@pytest.mark.parametrize("column", ["Weight (%)", "Quantity", "Market Value"])
def test_holdings_never_pass_for_a_list_of_companies(tmp_path, column):
    try:
        events = read(write(tmp_path, f"Ticker,Name,Sector,{column}", "A,A NVDR,Energy,60")).events
    except EsgError:
        events = []
    assert COMPANY not in [event["type"] for event in events]


def test_the_option_takes_a_table_that_its_layout_explains_little_of(tmp_path):
    file = write(tmp_path, "Ticker,Sector,Beta,Yield,PE", "A,Energy,1,2,3")
    with pytest.raises(EsgError, match=f"only 2 of its 5 columns; --layout {COMPANY}"):
        read(file)
    assert read(file, layout=COMPANY).data()["A"]["sector"] == "Energy"


def test_esgc_below_esg_gives_the_controversies_score_that_a_file_lacks(tmp_path):
    header = f"RIC,Year,ESG Score,ESG Combined Score,{FIELDS}"
    result = read(write(tmp_path, header, "OAK.BK,2025,60,40,5,6,7", "FIR.BK,2025,60,60,5,6,7"))
    found = {name: data.get("controversies") for name, data in result.data(CATEGORIES).items()}
    assert found == {"OAK": 20, "FIR": None}
    assert any("ESGC scores are left out" in note for note in result.notes)


def test_rows_under_another_formula_are_not_read_with_the_first_ones_header(tmp_path):
    other = ["Updated at 10:00:01,,Beta,Yield,PE", "FIR.BK,FY2025,1,2,3"]
    result = read(write(tmp_path, f"Updated at 10:00:00,,{FIELDS}", "OAK.BK,FY2025,5,6,7", *other))
    assert (set(result.data()), [p.number for p in result.problems]) == ({"OAK"}, [4])


def test_a_request_without_its_codes_says_what_to_display(tmp_path):
    with pytest.raises(EsgError, match=r"Datastream.*Code row"):
        read(write(tmp_path, "Name,OAK - Social Pillar Score", "2025-10-01,40"))


def test_headers_with_units_are_no_datastream_codes(tmp_path):
    file = write(tmp_path, "Code,Price(THB),Value(THB)", "A,1,2")
    with pytest.raises(EsgError, match="no known layout"):
        read(file)


def test_a_sheet_for_each_data_type(tmp_path):
    sheets = {
        code: [f"Code,{OAK}({code})", f"2025-10-01,{score}", f"2025-11-01,{score}"]
        for code, score in (("ENSCORE", 30), ("SOSCORE", 40), ("TRESGCS", 35))
    }
    result = read(as_workbook(tmp_path, **sheets))
    expected = [(OAK, "2025-10-01", data) for data in ({"e": 30}, {"s": 40}, {"esgc": 35})]
    assert (scores(result), result.problems) == (expected, [])
