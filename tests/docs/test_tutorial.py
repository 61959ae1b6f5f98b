"""The tutorial's commands run against a real `esg up`, and give the figures on the page."""

import re
import shlex
import shutil

import pytest
from python_calamine import CalamineWorkbook

from tests.support.processes import ROOT, Cli
from tests.support.universe import Universe
from worker.store.address import Address

pytestmark = pytest.mark.integration

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
LATER_PAGES = "".join(
    (ROOT / "docs" / name).read_text("utf-8") for name in ("desk.md", "reports.md")
)
FIELDS = {
    "E": "e",
    "S": "s",
    "G": "g",
    "ESG": "esg",
    "Adjustment (bps)": "adjustment_bps",
    "Target price": "target_price",
    "Adjusted target price": "adjusted_target_price",
}


def commands(text):
    blocks = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    return [shlex.split(line) for block in blocks for line in block.splitlines()]


def rows(text, first_header):
    """The rows of the tables whose first column has this header."""
    for table in re.findall(rf"^\| {first_header} \|.*\n(?:\|.*\n)+", text, re.MULTILINE):
        header, _, *body = (line.strip("| ").split(" | ") for line in table.splitlines())
        yield from (dict(zip(header, cells, strict=True)) for cells in body)


def numbers(text):
    return {float(number) for number in re.findall(r"\b\d+(?:\.\d+)?\b", text)}


def latest(universe, company):
    """The fields of a company's score and valuation signals, together."""
    return universe.latest("score")[company] | universe.latest("valuation")[company]


def test_the_commands_give_the_figures_on_the_page(tmp_path):
    """Nothing here depends on today's date: an ongoing case never ages."""
    shutil.copytree(ROOT / "examples" / "tutorial", tmp_path / "examples" / "tutorial")
    esg = Cli(tmp_path, data_dir=tmp_path / "esg-tutorial")
    _, start, *sections = PAGE.split("\n## ")
    assert commands(start) == [["esg", "up"]]

    checked = 0
    with esg.start("up") as up:
        up.ready()
        universe = Universe(Address.embedded(tmp_path / "esg-tutorial").connect())
        for section in sections:
            printed = ""
            for program, *arguments in commands(section):
                assert program == "esg"
                printed += esg(*arguments).stdout
            for row in rows(section, "Company"):
                company = row.pop("Company")
                shown = {FIELDS[header]: float(cell) for header, cell in row.items()}
                result = latest(universe, company)
                assert {name: result[name] for name in shown} == shown, company
                assert set(map(abs, shown.values())) <= numbers(printed), company
                checked += 1
            for row in rows(section, "Step"):
                assert f"{row['Step']} = " in printed
                assert float(row["Result"]) in numbers(printed), row
                checked += 1
            for flag in re.findall(r"^- `([\w ]+)`:", section, re.MULTILINE):
                assert flag in printed
                assert flag.replace(" ", "_") in latest(universe, "LOTUS")["flags"]
                checked += 1
        assert universe.latest("alert")["LOTUS"]["kind"] == "downgrading"
        # The desk's and the reports' pages go on from the tutorial.
        later = "".join(esg(*command[1:]).stdout for command in commands(LATER_PAGES))
    assert re.search(r"LOTUS .* 4,200,000 .* -200,000\n", later)
    assert {file.stem for file in tmp_path.glob("*.pdf")} == {"lotus", "energy", "core"}
    assert checked == 19

    workbook = CalamineWorkbook.from_path(tmp_path / "results.xlsx")
    header, *body = workbook.get_sheet_by_name("valuation").to_python()
    prices = {row[0]: row[header.index("adjusted_target_price")] for row in body}
    assert prices["LOTUS"] == pytest.approx(42 * (8 - 3) / (8.25 - 3))
