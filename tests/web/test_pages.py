"""What the console's pages say, on a real `esg serve` that has no users."""

import csv
from io import BytesIO

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from tests.support import paper
from tests.support.events import assessment, case, company, event, retraction
from tests.support.universe import DrainedUniverse
from tests.support.web import Visitor, serving, words

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def visitor(shared_server, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("pages"), shared_server.url) as (client, _):
        yield Visitor(client.base_url, "default")


@pytest.fixture
def universe(real_client):
    loaded = DrainedUniverse(real_client)
    held = [{"id": "SS", "value": 46e6}, {"id": "GG", "value": 46e6}, {"id": "BB", "value": 8e6}]
    cash = [{"name": "Deposits", "kind": "cash", "value": -5e5}]
    loaded.send(
        paper.three_companies(),
        event("portfolio.holdings", "กองทุน", currency="THB", holdings=held, set_aside=cash),
        event("portfolio.holdings", "INDEX", holdings=[{"id": "GG", "weight": 1}]),
    )
    return loaded


def test_the_front_page_tells_what_changed_and_what_rests_on_defaults(visitor, universe):
    universe.send(company("NEW", 6, 6, 6, sector="Energy"))
    universe.send(event("screening.changed", "NEW", rule="tobacco", active=True))
    universe.send(company("MORE", 6, 6, 6, sector="Energy"), case("SS", headline="A strike"))
    page = words(visitor.get("/"))
    for said in (
        "1 scored company rests on default",
        "No result waits",
        "Excluded (1)",
        "A strike",
    ):
        assert said in page
    held = words(visitor.get("/", portfolio="กองทุน"))
    assert ("A strike" in held, "Excluded" in held) == (True, False)
    assert "A strike" not in words(visitor.get("/", since="2020-01-01", until="2020-01-02"))
    assert "Companies 1 found" in words(visitor.get("/companies", flag="default_weights"))
    for wrong in ({"since": "soon"}, {"since": "2999-01-01"}, {"portfolio": "none"}):
        assert visitor.get("/", **wrong).status_code == 400


def test_the_front_page_says_what_an_upgrade_has_left_to_do(visitor, universe):
    universe.client.hset("esg:default:waiting:score", mapping={"SS": 1, "GG": 1})
    assert "2 results changed with the scoring rules, and wait" in words(visitor.get("/"))
    universe.client.hset("esg:default:meta", "rules", 1)
    assert "on default weights" not in words(visitor.get("/")), "the count is unknown, and not 0"
    assert "New holdings for INDEX" in words(visitor.get("/history", id="INDEX"))
    assert "was stored by an earlier release" in words(visitor.get("/").raise_for_status())
    assert {visitor.get(path).status_code for path in ("/companies", "/screen")} == {503}


def test_a_portfolio_has_its_effect_its_gap_and_its_exclusions_first(visitor, universe):
    page = words(visitor.get("/portfolio", id="กองทุน", benchmark="INDEX"))
    # The paper takes SS from 46.00 to 42.60, so 46,000,000 THB of it loses 3,400,000.
    assert "+25 bps WACC 7.66%, growth 4.53%, target 46.00 THB 46.00 → 42.60 -3,400,000" in page
    assert "Deposits cash - -500,000" in page
    assert "What explains the gap in ESG" in page
    universe.send(event("screening.changed", "SS", rule="tobacco", active=True, reason="Cigars"))
    top = words(visitor.get("/portfolio", id="กองทุน")).partition("Weight by")[0]
    assert "Held but excluded: 46.00% of the portfolio, worth 46,000,000 THB" in top
    assert "tobacco: Cigars WACC 7.66%, growth 4.53%, target 46.00 THB" in top
    assert "No portfolio" in words(visitor.get("/portfolio", id="กองทุน", benchmark="none"))
    assert visitor.get("/portfolio", id="none").status_code == 404


def test_default_weights_and_a_changed_policy_are_credited_to_their_origin(visitor, universe):
    universe.send(company("NEW", 6, 6, 6, sector="Energy"))
    assert "GPF's weights" in words(visitor.get("/company", id="NEW"))
    universe.send(event("policy.changed", weights={"g_multiplier": 1.1}))
    own, sector = (
        words(visitor.get(path, id=subject))
        for path, subject in (("/company", "NEW"), ("/sector", "TH/Energy"))
    )
    for said in ("MSCI at default weights", "The fund's weights", "1.1 The fund's change, from"):
        assert said in own
    assert "Default E 33.3% S 33.3% G 33.3% The fund E 31.7%" in sector
    assert ("GPF" in sector, "GPF's weights" in own, "default_weights" in own) == (False,) * 3


def test_a_company_shows_its_parent_its_merger_its_notices_and_its_bonds(visitor, universe):
    terms = {"issuer": "GG", "rating": "A", "maturity": 3.0, "spread_bps": 80.0}
    universe.send(assessment("GG", 7, 7, 7, 7, 7), event("bond.updated", "GG-3Y", **terms))
    universe.send(event("company.updated", "SUB", parent="GG"), event("company.updated", "BARE"))
    universe.send(event("company.merged", "SS", into="GG"))
    pages = {name: words(visitor.get("/company", id=name)) for name in ("SUB", "SS", "GG", "BARE")}
    assert "so it takes the score of GG" in pages["SUB"]
    assert "It merged into GG" in pages["SS"]
    assert "SS lost its score, as it merged into GG" in pages["SS"]
    assert "Subsidiaries: SUB Took over: SS" in pages["GG"]
    assert "None has gone out yet" in pages["BARE"]
    assert "1 1 GG-3Y" in words(visitor.get("/bonds", issuer="GG"))


def test_the_history_says_what_a_retraction_took_back(visitor, universe):
    universe.send(strike := case("SS", headline="A strike"))
    universe.send(retraction(strike))
    page = words(visitor.get("/history", id="SS"))
    assert "The retraction of news of a controversy for SS (A strike)" in page
    assert "News of a controversy for SS (A strike) (later retracted)" in page


def test_search_finds_each_name_on_record_until_it_is_taken_back(visitor, universe):
    def found(query):
        return "Companies 1 found" in words(visitor.get("/companies", q=query))

    universe.send(event("company.updated", "SS", name="Siam Sugar"))
    assert not found("น้ำตาล")
    universe.send(thai := event("company.updated", "SS", name="น้ำตาลสยาม") | {"esgpriority": 1})
    assert all(map(found, ("siam SUGAR", "น้ำตาล", "น้\u0e4d\u0e32\u200bตาล")))
    universe.send(retraction(thai))
    assert not found("น้ำตาล")


def test_the_screen_and_the_reports_download(visitor, universe):
    assert "Best in class 2 selected" in words(visitor.get("/screen", top=50))
    text = visitor.get("/screen", top=50, export="csv").content.decode("utf-8-sig")
    assert [row["company"] for row in csv.DictReader(text.splitlines())] == ["GG", "SS"]
    book = load_workbook(BytesIO(visitor.get("/screen", everyone=True, export="xlsx").content))
    assert book.worksheets[0].max_row == 1 + 3
    assert visitor.get("/screen", top=0).status_code == 422

    subjects = {"company": "SS", "sector": f"TH/{paper.FINANCE}", "portfolio": "กองทุน"}
    for kind, subject in subjects.items():
        report = visitor.get("/report", id=subject, kind=kind)
        assert report.headers["content-disposition"].endswith(".pdf")
        assert "SS" in "".join(p.extract_text() for p in PdfReader(BytesIO(report.content)).pages)
    assert visitor.get("/report", id="SS", kind="sector").status_code == 404


def test_writing_is_off_by_default(visitor, universe):
    for answer in (visitor.get("/upload"), visitor.post("/case", {}), visitor.get("/sign-in")):
        assert (answer.status_code, "read-only" in words(answer)) == (403, True)
    assert 'method="post"' not in visitor.get("/company", id="SS").text
