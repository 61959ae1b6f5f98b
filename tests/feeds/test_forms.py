"""A file as people really save it gives what a clean one gives, or says why it cannot."""

import csv
import io
import json
import zipfile
from datetime import date

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from messages.errors import EsgError
from tests.support.events import event
from tests.support.files import MSCI, read, write
from worker.feeds import limits
from worker.feeds.scratch import LargeMap, Spool

HEADER = ["ticker", "time", "wacc", "target_price"]
TYPED = [[True, date(2026, 3, 16), 0.0766, 1234.5], ["NA", date(2026, 2, 1), 0.081, 1.234]]
CLEAN = [HEADER, ["TRUE", "2026-03-16", "0.0766", "1234.5"], ["NA", "2026-02-01", "0.081", "1.234"]]
EXPECTED = [
    ("TRUE", "2026-03-16T00:00:00Z", {"wacc": 0.0766, "target_price": 1234.5}),
    ("NA", "2026-02-01T00:00:00Z", {"wacc": 0.081, "target_price": 1.234}),
]


def delimited(rows, mark=",", encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=mark, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def column(index, *values):
    rows = [list(row) for row in CLEAN]
    rows[1][index], rows[2][index] = values
    return delimited(rows)


def xlsx():
    book, raw = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Prices")
    for row in [["Valuations"], [], HEADER, *TYPED]:
        sheet.append([None, *row])
    book.save(raw)
    return raw.getvalue()


def xls():
    book, raw = xlwt.Workbook(), io.BytesIO()
    sheet, day = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for r, row in enumerate([HEADER, *TYPED]):
        for c, value in enumerate(row):
            sheet.write(r, c, value, *([day] if isinstance(value, date) else []))
    book.save(raw)
    return raw.getvalue()


def parquet():
    raw = io.BytesIO()
    pq.write_table(pa.table([["TRUE", "NA"], *list(zip(*TYPED, strict=True))[1:]], HEADER), raw)
    return raw.getvalue()


RECORDS = [dict(zip(HEADER, row, strict=True)) for row in CLEAN[1:]]
FORMS = {
    "clean": delimited(CLEAN),
    "byte-order mark": delimited(CLEAN, encoding="utf-8-sig"),
    "UTF-16 with tabs": delimited(CLEAN, "\t", "utf-16"),
    "UTF-16 with no mark": delimited(CLEAN, encoding="utf-16-be"),
    "old Mac lines": delimited(CLEAN, lineterminator="\r"),
    "decimal commas": b"ticker;time;wacc;target_price\nTRUE;16.03.2026;0,0766;1.234,5\n"
    b"NA;01.02.2026;0,081;1,234\n",
    "sep line": b"sep=|\n" + delimited(CLEAN, "|"),
    "thousands": column(3, "1,234.50", "1.234"),
    "percent signs": column(2, "7.66%", "8.1 %"),
    "percent": column(2, "7.66", "8.1"),
    "month first": column(1, "3/16/2026", "2/1/2026"),
    "day first": column(1, "16/03/26", "01/02/26"),
    "serial dates": column(1, "46097", "46054"),
    "Buddhist era": column(1, "16 มี.ค. 2569", "2569-02-01"),
    "month names": column(1, "March 16, 2026", "1-Feb-26"),
    "header spelling": delimited([[" TICKER", "Time ", "WACC", "Target  Price"], *CLEAN[1:]]),
    "titles and gaps": delimited([["Prices, 2026"], [], HEADER, CLEAN[1], [""] * 4, CLEAN[2]]),
    "totals": delimited([*CLEAN, ["Total", "", "0.1576", "1235.734"], ["Source: our desk"]]),
    "full-width": column(2, "\uff17\uff0e\uff16\uff16\uff05", "0.081"),
    "missing": delimited([[*HEADER, "growth"], [*CLEAN[1], "#N/A"], [*CLEAN[2], "NULL"]]),
    "xlsx": xlsx(),
    "xls": xls(),
    "Parquet": parquet(),
    "HTML": ("<table>" + "".join("<tr><td>" + "<td>".join(row) for row in CLEAN)).encode(),
    "JSON": json.dumps(RECORDS, indent=1).encode(),
    "wrapped JSON": json.dumps({"data": RECORDS, "total": 2}).encode(),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_events(tmp_path, form):
    (tmp_path / "prices.xls").write_bytes(FORMS[form])
    events, problems, _ = read(tmp_path / "prices.xls")
    assert problems == []
    assert [(e["subject"], e["time"], e["data"]) for e in events] == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"), [("Société Générale", "cp1252"), ("บริษัท น้ำดี จำกัด", "tis-620")]
)
def test_legacy_code_pages_are_told_apart_and_named(tmp_path, name, encoding):
    result = read(write(tmp_path, "subject,name", f"A,{name}", encoding=encoding))
    assert result.data() == {"A": {"name": name}}
    assert "--encoding" in result.notes[0]


def test_another_code_page_is_not_taken_for_thai(tmp_path):
    name = "Публичное акционерное общество Северная сталь"
    file = write(tmp_path, "subject,name", f"A,{name}", encoding="cp1251")
    with pytest.raises(EsgError, match=r"line 2.*--encoding"):
        read(file)
    assert read(file, encoding="cp1251").data() == {"A": {"name": name}}


@pytest.mark.parametrize(
    ("lines", "option", "value", "expected"),
    [
        (["subject,time,stars", "A,01/02/2026,5"], "dates", "month-first", "2026-01-02"),
        (["subject;wacc;target_price", "A;8%;1.234"], "decimal", "comma", "1234.0"),
        (["subject,wacc,target_price", 'A,8%,"1,234"'], "decimal", "comma", "1.234"),
        (["subject,wacc,growth,target_price", "A,8,0.5,9"], "scale", "100", "0.005"),
        (
            [
                "RIC,Environmental Pillar Score,Social Pillar Score,Governance Pillar Score",
                "A.BK,0.5,0.6,0.7",
            ],
            "scale",
            "1",
            '"s": 60.0',
        ),
        (["ticker,score", "A,5"], "layout", "esg.cg.rating", "esg.cg.rating"),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(tmp_path, lines, option, value, expected):
    file = write(tmp_path, *lines)
    with pytest.raises(EsgError, match=f"ambiguous.*--{option}"):
        read(file)
    assert expected in json.dumps(read(file, **{option: value}).events)


def test_a_bad_row_is_named_and_the_rest_go_through(tmp_path):
    rows = ["A Co,A,TH,X,high,5,5", "B Co,B,TH,X,5,11,5", "C Co,C,Atlantis,X,5,5,5", "D Co,D,TH"]
    result = read(write(tmp_path, MSCI, *rows, "E Co,E,Thailand,X,5,5,5"))
    assert [(p.number, p.column) for p in result.problems] == [
        (2, "Environmental SCORE"),
        (3, "Social SCORE"),
        (4, "Country"),
        (5, None),
    ]
    assert str(result.problems[0]).endswith(
        "file.csv, row 2, column 'Environmental SCORE': expected a number, got 'high'"
    )
    assert set(result.data()) == {"E"}


def test_one_stray_percent_does_not_rescale_a_column(tmp_path):
    result = read(write(tmp_path, "subject,wacc,target_price", "A,0.08,9", "B,7.5,9", "C,0.07,9"))
    assert {name: data["wacc"] for name, data in result.data().items()} == {"A": 0.08, "C": 0.07}
    assert [problem.number for problem in result.problems] == [3]


@pytest.mark.parametrize("last", ["B,Two,TH", 'B,"Two",TH'])
@pytest.mark.parametrize("first", ['A,"One,TH', 'A,TH,"One'])
def test_an_open_quotation_mark_costs_only_its_row(tmp_path, first, last):
    result = read(write(tmp_path, "subject,name,sector", first, last, "C,Three,TH"))
    assert "quotation mark" in result.problems[0].cause
    assert set(result.data()) == {"B", "C"}


@pytest.mark.parametrize("indent", [None, 2])
def test_cloud_events_in_a_json_array_pass_as_they_are(tmp_path, indent):
    events = [event("cg.rating", "A", stars=5), event("cg.rating", "B", stars=9)]
    text = json.dumps(events, indent=indent)
    result = read(write(tmp_path, text, name="events.json"))
    assert result.events == events[:1]
    assert [problem.number for problem in result.problems] == [2]
    with pytest.raises(EsgError, match="incomplete"):
        read(write(tmp_path, text[:-1]))


def test_files_past_a_limit_are_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "sparse.xlsx")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "x")
        archive.filelist[0].file_size = limits.UNPACKED_BYTES + 1
    write(tmp_path, "subject,name", "A," + "x" * limits.LINE_CHARACTERS, name="line.csv")
    (tmp_path / "cut.xlsx").write_bytes(FORMS["xlsx"][:-200])
    (tmp_path / "empty.csv").touch()
    for name, cause in {
        "huge.csv": "limit of 1,000 MB",
        "sparse.xlsx": "spans 17,179,869,184 cells",
        "packed.xlsx": "unpacked size",
        "line.csv": "line is too long",
        "cut.xlsx": "incomplete",
        "empty.csv": "is empty",
        "absent.csv": "No such file",
    }.items():
        with pytest.raises(EsgError, match=cause):
            read(tmp_path / name)
    result = read(write(tmp_path, "subject,name", "A," + "x" * 40_000, "B,Short"))
    assert [(p.column, "32,767" in p.cause) for p in result.problems] == [("name", True)]
    assert set(result.data()) == {"B"}


def test_a_map_on_disk_keeps_the_newest_value_of_each_key():
    large, expected = LargeMap(room=3), {}
    for number in range(40):
        large[f"ก{number % 11}"] = expected[f"ก{number % 11}"] = ("row", number)
    assert {key: large.get(key) for key in expected} == expected
    assert large.get("other") is None


def test_a_spool_can_grow_after_part_of_it_was_read():
    spool = Spool(int)
    for number in range(4500):
        spool.append(number)
        if number == 2500:
            assert next(iter(spool)) == 0
    assert list(spool) == list(range(4500))
