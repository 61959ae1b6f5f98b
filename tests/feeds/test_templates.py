"""`esg template`: workbooks to fill in, and mappings drafted from a file."""

import tomllib
from datetime import date

import openpyxl
import pytest
from typer.testing import CliRunner

from messages import EVENT_TYPES
from messages.errors import EsgError
from tests.support.files import read, write
from worker.cli import build_app

APP = build_app("template")


def template(*arguments):
    done = CliRunner().invoke(APP, ["template", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def workbook(folder, name):
    template(name, "--output", folder / "t.xlsx")
    return openpyxl.load_workbook(folder / "t.xlsx")


def saved(folder, book):
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


@pytest.mark.parametrize("name", EVENT_TYPES)
def test_the_example_is_valid_and_is_sent_only_once_typed_into_the_table(tmp_path, name):
    book = workbook(tmp_path, name)
    if EVENT_TYPES[name].subject_is:
        assert read(tmp_path / "t.xlsx") == ([], [], [])
    for index, (_, _, example, _) in enumerate(list(book["Guide"].values)[4:], 1):
        book["Table"].cell(2, index, example)
    events, problems, _ = read(saved(tmp_path, book))
    assert ([event["type"] for event in events], problems) == ([name], [])


def test_typed_cells_are_read_back(tmp_path):
    book = workbook(tmp_path, "equity.valuation")
    for index, value in enumerate(["007", date(2026, 2, 1), 0.0766, "THB", 1.234, 0.005], 1):
        book["Table"].cell(2, index, value)
    [event] = read(saved(tmp_path, book)).events
    assert (event["subject"], event["time"]) == ("007", "2026-02-01T00:00:00Z")
    assert event["data"] == {
        "wacc": 0.0766,
        "currency": "THB",
        "target_price": 1.234,
        "growth": 0.005,
    }


def test_allowed_values_are_offered_in_the_cells(tmp_path):
    rules = workbook(tmp_path, "controversy.alert")["Table"].data_validations.dataValidation
    lists = {rule.promptTitle: rule.formula1 for rule in rules if rule.type == "list"}
    assert lists["severity"] == '"minor,moderate,severe,very_severe"'
    assert lists["structural"] == '"yes,no"'


def test_a_layout_has_a_workbook_too(tmp_path):
    book = workbook(tmp_path, "lseg-companies")
    given = {"RIC": "SAGE.BK", "TRBC Industry Group Name": "Coal"}
    for cell in book["Table"][1]:
        book["Table"].cell(2, cell.column, given.get(cell.value))
    assert read(saved(tmp_path, book)).data()["SAGE"]["industry_group"] == "Coal"


def test_a_filled_in_template_is_never_overwritten(tmp_path):
    workbook(tmp_path, "cg.rating")
    with pytest.raises(EsgError, match="exists"):
        workbook(tmp_path, "cg.rating")


@pytest.mark.parametrize(
    ("lines", "time", "data"),
    [
        (
            [
                "Our broker's targets",
                "Stock Code,Reviewed,Discount rate,TP,Ccy,Analyst",
                "TEAK,2026-10-28,7.66,46,THB,Ann",
            ],
            "2026-10-28",
            {"wacc": 0.0766, "currency": "THB", "target_price": 46},
        ),
        (
            ['"Say ""code""";MSCI Env;MSCI Soc;MSCI Gov;Stand', "TEAK.BK;5,5;3,1;5,4;28.10.2026"],
            "2026-10-28",
            {"vendor": "msci", "e": 5.5, "s": 3.1, "g": 5.4},
        ),
        (
            ["Code,Incident ID,ESG pillar,Severity level,Title", "TEAK,7,Social,Very severe,Leak"],
            "",
            {"case_id": "7", "pillar": "s", "severity": "very_severe", "headline": "Leak"},
        ),
    ],
)
def test_a_draft_reads_its_file_with_no_editing(tmp_path, lines, time, data):
    file = write(tmp_path, *lines)
    template("--from", file, "--output", tmp_path / "draft.toml")
    [event] = read(file, layout=tmp_path / "draft.toml").events
    assert (event["subject"], event.get("time", "")[:10], event["data"]) == ("TEAK", time, data)


def test_what_a_draft_cannot_settle_is_marked_and_sends_nothing(tmp_path):
    file = write(tmp_path, "Code,Ref,Pillar,Level,\x1b[2Jnote", "TEAK,7,S,High,x")
    draft = template("controversy.alert", "--from", file)
    assert "TODO" in draft
    assert "\x1b" not in draft
    assert read(file, layout=write(tmp_path, draft, name="d.toml")).events == []
    edited = write(tmp_path, draft.replace('"High" = ""', '"High" = "severe"'), name="d.toml")
    assert read(file, layout=edited).data()["TEAK"]["severity"] == "severe"


def test_a_draft_names_no_type_for_a_table_that_is_like_none(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")  # wrapping would break its TOML
    draft = template("--from", write(tmp_path, "Code,Rainfall,Colour", "TEAK,3,red"))
    assert tomllib.loads(draft) == {"company": {"ticker": "Code"}, "events": [{"type": ""}]}
    assert '"Rainfall"' in draft


@pytest.mark.parametrize(
    "name",
    [
        "holdings",
        "msci-loans",
        "msci-management",
        "msci-segments",
        "vigeo-criteria",
        "vigeo-weights",
    ],
)
def test_the_example_of_a_layout_that_people_type_is_valid(tmp_path, name):
    book = workbook(tmp_path, name)
    for index, (_, _, example, _) in enumerate(list(book["Guide"].values)[4:], 1):
        book["Table"].cell(2, index, example)
    events, problems, _ = read(saved(tmp_path, book))
    assert ([event["source"] for event in events], problems) == ([f"file/{name}"], [])
