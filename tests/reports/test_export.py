"""`esg export`, read back with other libraries than those that wrote it."""

import csv
import io
import re
import zipfile
from datetime import UTC, date, datetime, timedelta

import openpyxl
import pytest

from messages import SIGNAL_TYPES
from messages.fields import Lenient, SignalData
from tests.support import paper
from tests.support.events import case, company, encode, event
from tests.support.processes import Cli, Server
from tests.support.universe import DrainedUniverse, eventually
from worker.reports.export import files, results, tables

pytestmark = pytest.mark.integration

THAI = "บริษัท ปตท. จำกัด (มหาชน)"
AWKWARD = [
    "=1+1",
    "+1+1",
    "-1+1",
    "@SUM(1)",
    "{=1+1}",
    "  =1+1",
    "\t=1+1",
    "a;=1+1;",
    'a;"=1+1',
    "a\n=1+1",
    "<r><t>x</t></r>",
    "<r>&</r>",
    "http://example.com",
    "007",
    "TRUE",
]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    with Server(folder) as server:
        DrainedUniverse(server.client).send(
            paper.three_companies(),
            paper.three_issuers(),
            event("company.updated", "SS", name=THAI),
            event("company.updated", "J", name="Issuer J"),
            event("bond.updated", "J-10Y", issuer="J", maturity="2036-06-30", spread_bps=-5.0),
            company("=A1", 5, 5, 5, market="VN"),
            [case("=A1", headline="=1+1")],
            [company(f"V{n:02}", 5, 5, 5, market="VN") for n in range(len(AWKWARD))],
            [event("company.updated", f"V{n:02}", name=name) for n, name in enumerate(AWKWARD)],
        )
        esg = Cli(folder, redis_url=server.url)
        esg("export", "all.xlsx")
        esg("export", "tables/")
        yield esg


def sheet(esg, name):
    header, *rows = openpyxl.load_workbook(esg.cwd / "all.xlsx")[name].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def read_csv(esg, name):
    text = (esg.cwd / "tables" / f"{name}.csv").read_bytes().decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline="")))


def row_of(rows, subject):
    return next(row for row in rows if row["subject"] == subject)


def test_the_workbook_has_the_papers_figures_as_numbers(exported):
    valuation = row_of(sheet(exported, "valuation"), "SS")
    assert valuation["company_name"] == THAI
    assert (valuation["adjusted_wacc"], valuation["adjusted_target_price"]) == (0.0791, 42.6)
    assert isinstance(valuation["time"], datetime)
    assert row_of(sheet(exported, "score"), "SS")["weights.g"] == 0.35
    assert set(SIGNAL_TYPES) <= set(openpyxl.load_workbook(exported.cwd / "all.xlsx").sheetnames)


def test_each_bond_has_a_row_with_its_issuers_score(exported):
    rows = sheet(exported, "credit.bonds")
    assert [row["bonds.id"] for row in rows] == ["J-10Y", "J-3Y", "K-3Y", "L-3Y"]
    assert rows[0]["bonds.maturity"].date() == date(2036, 6, 30)
    assert (rows[0]["company_name"], rows[0]["credit_score"]) == ("Issuer J", 8.0)


def test_text_in_a_workbook_is_kept_exactly_and_is_never_a_formula(exported):
    names = [row["company_name"] for row in sheet(exported, "score") if row["subject"][0] == "V"]
    assert names == AWKWARD
    with zipfile.ZipFile(exported.cwd / "all.xlsx") as book:
        sheets = b"".join(book.read(name) for name in book.namelist() if "worksheets/" in name)
    assert not re.search(rb"<f[ >]|<hyperlink", sheets)


def test_csv_marks_its_encoding_and_leaves_numbers_alone(exported):
    assert (exported.cwd / "tables/score.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert row_of(read_csv(exported, "score"), "SS")["company_name"] == THAI
    assert read_csv(exported, "credit.bonds")[0]["bonds.spread_bps"] == "-5.0"
    printed = exported("export", "--table", "credit").stdout
    assert printed == (exported.cwd / "tables/credit.csv").read_text()


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("name", ["score", "alert"])
def test_no_csv_cell_starts_a_formula_whatever_the_list_separator(exported, name, separator):
    with (exported.cwd / f"tables/{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert any("=1+1" in cell for cell in cells)
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


def test_json_rows_are_not_escaped(exported):
    [row] = exported.json("export", "--table", "alert")
    assert (row["table"], row["subject"], row["headline"]) == ("alert", "=A1", "=1+1")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["out.xls"], 2, "ends in .xlsx, .csv or /"),
        (["out.csv", "-s", "score", "-s", "credit"], 2, "holds one table"),
        (["-s", "bonds"], 2, "the nearest is 'credit.bonds'"),
        (["missing/out.xlsx"], 1, "cannot write missing/out.xlsx: No such file"),
    ],
)
def test_what_cannot_be_written_is_explained(exported, arguments, status, words):
    assert words in exported("export", *arguments, status=status).stderr


def test_as_of_gives_what_was_known_then(real_client, shared_server, tmp_path):
    universe, esg = DrainedUniverse(real_client), Cli(tmp_path, redis_url=shared_server.url)
    universe.send(paper.three_companies())
    then = datetime.now(UTC)
    eventually(lambda: datetime.now(UTC) > then + timedelta(milliseconds=2))
    universe.send(event("company.removed", "SS"), company("NEW", 5, 5, 5))
    rows = esg.json("export", "-s", "score", "--as-of", then.isoformat())
    assert [row["subject"] for row in rows] == ["BB", "GG", "SS"]
    assert (rows[2]["status"], rows[2]["esg"]) == ("scored", 4.8)


def test_a_new_stream_needs_no_code(monkeypatch, universe):
    class Part(Lenient):
        weight: float

    class Block(Lenient):
        grades: dict[str, str]
        parts: list[Part]

    class Novel(SignalData):
        block: Block | None = None

    monkeypatch.setitem(SIGNAL_TYPES, "novel", Novel)
    common = {"version": 1, "causes": [], "policy": "p", "previous": None, "flags": []}
    blocks = {"X": {"grades": {"e": "A", "s": "B"}, "parts": [{"weight": 1}, {"weight": 2}]}}
    for subject in "XY":
        signal = event(
            "signal.novel", subject, time="2024-01-01", block=blocks.get(subject), **common
        )
        universe.client.hset("esg:default:latest:novel", subject, encode(signal))
    assert tables.table_names()[-2:] == ["novel", "novel.block.parts"]
    whole, parts = results.tables(universe.store, tables.table_names()[-2:])
    assert whole.columns[2:5] == ["block.grades.e", "block.grades.s", "flags"]
    assert [row.get("block.grades.s") for row in whole.rows] == ["B", None]
    assert [row["block.parts.weight"] for row in parts.rows] == [1, 2]


def test_a_cell_too_long_for_excel_shows_that_it_was_cut(tmp_path):
    files.save([tables.ExportTable("t", ["a"], [{"a": "x" * 40_000}])], tmp_path / "t.xlsx")
    assert openpyxl.load_workbook(tmp_path / "t.xlsx")["t"]["A2"].value == "x" * 32_766 + "…"
