"""What people type, and what must not be misread in silence."""

import json
import zipfile

import openpyxl
import pytest

from messages.errors import EsgError
from tests.support.events import case, event
from tests.support.files import MSCI, publish, read, write
from worker.deliveries.inbox import Inbox
from worker.feeds.delivery.feed import Feed


def test_a_percent_header_over_excels_percent_cells_is_not_divided_again(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Ticker", "WACC (%)", "Target price"], ["A", 0.08, 10], ["B", 0.075, 20]):
        book.active.append(row)
    book.save(file := tmp_path / "prices.xlsx")
    with pytest.raises(EsgError, match="--scale"):
        read(file)
    assert read(file, scale=1).data()["A"]["wacc"] == 0.08


def test_a_fraction_among_percentages_is_refused(tmp_path):
    result = read(write(tmp_path, "ticker,wacc,target_price", "A,8,1", "B,9,1", "C,0.075,1"))
    assert [(problem.number, problem.column) for problem in result.problems] == [(4, "wacc")]
    assert set(result.data()) == {"A", "B"}


def test_a_comma_in_a_name_does_not_split_a_list(tmp_path):
    groups = ["Computers, Phones & Household Electronics", "Banking Services"]
    row = f'M1,emissions,number,negative,"{"; ".join(groups)}"'
    file = write(tmp_path, "subject,category,kind,polarity,industry_groups", row)
    assert read(file).data()["M1"]["industry_groups"] == groups


def test_a_template_with_no_subject_needs_no_option(tmp_path):
    [event] = read(write(tmp_path, "time,mean,deviation", ",3,2")).events
    assert (event["type"], event["data"]) == ("esg.msci.benchmark", {"mean": 3, "deviation": 2})


def test_a_pillar_may_be_spelled_out(tmp_path):
    file = write(tmp_path, "ticker,case id,pillar,severity", "A,1,Social,Very Severe")
    assert read(file).data() == {"A": {"case_id": "1", "pillar": "s", "severity": "very_severe"}}


@pytest.mark.parametrize("units", [",%,THB", "(symbol),(%),(baht/share)", "หน่วย,ร้อยละ,บาท"])
def test_a_units_row_is_skipped_with_a_note(tmp_path, units):
    result = read(write(tmp_path, "ticker,wacc,target_price", units, "A,8,10"))
    assert (result.problems, result.data()) == ([], {"A": {"wacc": 0.08, "target_price": 10}})
    assert any("row 2: skipped: units" in note for note in result.notes)


@pytest.mark.parametrize("row", ["M,0", "m,000", "BM,x", "m,(5)"])
def test_a_first_row_of_data_is_not_taken_for_units(tmp_path, row):
    assert not any(
        "skipped: units" in note for note in read(write(tmp_path, "ticker,stars", row)).notes
    )


def test_rows_skipped_for_one_cause_share_a_note(tmp_path):
    result = read(write(tmp_path, "ticker,stars", *(f"T{n},n/a" for n in range(30))))
    [note] = (note for note in result.notes if "skipped:" in note)
    assert "row 2: skipped: it has no values (and 29 more: 3, 4," in note


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("ソニーグループ", "cp932"),
        ("トヨタ自動車", "cp932"),
        ("삼성전자", "cp949"),
        ("中国石油", "gbk"),
        ("台灣積體電路", "big5"),
        ("比亚迪", "gbk"),
        ("中華電信", "big5"),
    ],
)
def test_east_asian_text_is_not_taken_for_western_or_thai(tmp_path, name, encoding):
    file = write(tmp_path, "subject,name", f"A,{name}", encoding=encoding)
    with pytest.raises(EsgError, match="--encoding"):
        read(file)
    assert read(file, encoding=encoding).data() == {"A": {"name": name}}


def test_an_opendocument_sheet_is_read(tmp_path):
    def cell(kind, value):
        return (
            f'<table:table-cell office:value-type="{kind}" office:value="{value}">'
            if kind != "string"
            else '<table:table-cell office:value-type="string">'
        ) + f"<text:p>{value}</text:p></table:table-cell>"

    rows = [
        [cell("string", name) for name in ("Ticker", "WACC", "Target price")],
        [cell("string", "A"), cell("percentage", 0.08), cell("float", 1.234)],
    ]
    table = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := tmp_path / "prices.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Prices">{table}</table:table>')
    assert read(file).data() == {"A": {"wacc": 0.08, "target_price": 1.234}}


@pytest.fixture
def listed(universe, tmp_path):
    publish(universe, write(tmp_path, MSCI, "Air PCL,AIR,TH,X,5,5,5", "Oil Bhd,OIL,MY,X,5,5,5"))
    return universe.store


@pytest.mark.parametrize(
    ("column", "given"), [("subject", "TH:AIR"), ("subject", "air"), ("symbol", "AIR.BK")]
)
def test_a_table_finds_a_company_however_its_ticker_is_written(listed, tmp_path, column, given):
    assert set(read(write(tmp_path, f"{column},stars", f"{given},5"), listed).data()) == {"AIR"}


def test_an_event_that_misses_its_company_is_told_the_subject(listed, tmp_path):
    subjects = ("OIL", "AIR.BK", "AIR", "MY:OIL", "NEW")
    events = (json.dumps(case(subject)) for subject in subjects)
    first, second = read(write(tmp_path, *events, name="cases.jsonl"), listed).notes
    assert "row 1: no company has the subject OIL, so this does not count for MY:OIL." in first
    assert "row 2: no company has the subject AIR.BK, so this does not count for AIR." in second


def test_a_company_with_no_market_is_not_merged_with_a_listing_abroad(universe, tmp_path):
    universe.add(event("company.updated", "TM", name="Thai Medical"))
    file = write(tmp_path, MSCI, "Telecom Bhd,TM,MY,X,5,5,5")
    [problem] = publish(universe, file)
    assert "TM states no market" in problem.cause
    universe.add(event("company.updated", "TM", market="TH"))
    assert set(read(file, universe.store).data()) == {"MY:TM"}


def test_a_file_under_which_three_workers_died_goes_to_failed(universe, tmp_path):
    def die():
        raise SystemExit

    inbox = Inbox(tmp_path, settle_seconds=0)
    write(tmp_path, "ticker,stars", "A,5")
    for _ in range(3):
        with pytest.raises(SystemExit):
            inbox.take(inbox.next_file(), universe.store, die)
    inbox.take(inbox.next_file(), universe.store, die)
    assert "3 workers died" in (tmp_path / "failed" / "file.csv.report.txt").read_text()
    assert inbox.next_file() is None


@pytest.mark.parametrize("gap", ["\n", " \r\n ", "\t"])
def test_a_name_that_is_wrapped_in_its_cell_is_the_same_name(tmp_path, gap):
    result = read(write(tmp_path, MSCI, f'"Siam{gap}Rice",,TH,"Food{gap}Products",5,5,5'))
    assert not result.problems
    profile = result.data("esg.company.updated")["TH:Siam Rice"]
    assert (profile["name"], profile["sector"]) == ("Siam Rice", "Food Products")


def test_a_decimal_comma_that_only_another_column_shows_is_noted(tmp_path):
    result = read(write(tmp_path, "ticker;wacc;target_price", "A;0,0766;1,250"))
    assert result.data()["A"]["target_price"] == 1.25
    assert sum("target_price" in note and "decimal comma" in note for note in result.notes) == 1


def test_a_mapping_may_be_named_in_capitals(tmp_path, monkeypatch):
    lines = ('subject = "Who"', "[[events]]", 'type = "esg.cg.rating"', 'data.stars = "Marks"')
    mapping, table = write(tmp_path, *lines, name="IOD.TOML"), write(tmp_path, "Who,Marks", "A,4")
    assert read(table, layout=str(mapping)).data() == {"A": {"stars": 4}}
    monkeypatch.setenv("ESG_LAYOUTS", str(tmp_path))
    assert read(table).data() == {"A": {"stars": 4}}


@pytest.mark.parametrize("total", ["Total,9", "Grand total:,9", "รวม,9"])
def test_a_total_below_a_closing_remark_leaves_it_a_remark(tmp_path, total):
    remark = "Ratings are subject to change without notice."
    result = read(write(tmp_path, "ticker,stars", "A,4", "B,5", "", remark, total))
    assert (result.data(), result.problems) == ({"A": {"stars": 4}, "B": {"stars": 5}}, [])
    assert any("from row 5 on is read as a closing remark" in note for note in result.notes)


@pytest.mark.parametrize("label", ["Sub-total", "** Grand Total **", "Net assets", "รวมทั้งสิ้น"])
@pytest.mark.parametrize("header", ["Ticker,Stars", "Ticker,Market value (THB)"])
def test_every_table_skips_the_same_totals_and_says_so(tmp_path, header, label):
    result = read(write(tmp_path, header, "TOTALA,4", f"{label},4"))
    [data] = result.data().values()
    assert "TOTALA" in (*result.data(), *(one["id"] for one in data.get("holdings", ())))
    assert any(note.endswith("row 3: skipped: a total") for note in result.notes)


def test_skipped_rows_are_listed_in_order(tmp_path):
    lines = ["Ticker,Market value (THB)", "A,4", "Total investments,4", "Net assets,4"]
    assert read(write(tmp_path, *lines)).notes[-1].endswith("3: skipped: a total (and 1 more: 4)")


def test_a_company_named_total_is_read_below_a_gap(tmp_path):
    result = read(write(tmp_path, "subject,name", "A,Ash", "", "DTAC,Total Access Communication"))
    assert list(result.data()) == ["A", "DTAC"]


@pytest.mark.parametrize(
    ("typed", "is_noted"),
    [
        ("A\x01,Opti\x07wave Corp,TH,Ba\x00nks,1\x7f,2,3", True),
        ("A,\x1b[1mOptiwave\x1b[0m Corp \x9d,TH,Banks,1,2,3", True),
        ("\u200eA,Opti\xadwave\x0bCorp,TH,\u202aBanks\u202c,1,2,3", False),
    ],
)
def test_what_cannot_be_seen_in_a_cell_is_left_out(tmp_path, typed, is_noted):
    header = MSCI.replace("Company Name,Ticker", "Ticker,Company Name")
    clean = read(write(tmp_path, header, "A,Optiwave Corp,TH,Banks,1,2,3"))
    result = read(write(tmp_path, header, typed))
    assert (result.events, len(result.events)) == (clean.events, 2)
    assert any("control characters are left out" in note for note in result.notes) == is_noted


def test_one_row_is_counted_in_the_singular(tmp_path):
    feed = Feed()
    list(feed.read(str(write(tmp_path, "ticker,stars", "A,4"))))
    assert str(feed.tallies[0]).endswith(": 1 row, 0 refused, 0 skipped; 1 event, 0 unchanged.")
