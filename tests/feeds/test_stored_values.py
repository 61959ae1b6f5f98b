"""A blank cell keeps the stored value, and <clear> clears it."""

import json

import pytest

from tests.support.events import assessment, case, company, event, retraction, write_lines
from tests.support.files import publish, read, write
from worker.feeds import Problem
from worker.feeds.delivery import statements
from worker.feeds.delivery.feed import Feed
from worker.store.store import Store

CASES = "subject,time,case_id,pillar,severity,structural,status,headline"
SPILL = {"case_id": "spill", "pillar": "s", "severity": "very_severe", "structural": True}
DCF = {"wacc": 0.08, "growth": 0.02, "cash_flows": [100, 110, 120], "net_debt": 300, "shares": 50}
DAY = "2026-03-02"


@pytest.fixture
def market(universe):
    universe.send(company("A", 8, 8, 8), company("B", 2, 2, 2))
    return universe


@pytest.fixture
def table(market, tmp_path):
    """Read a table's lines against the market, without sending them."""
    return lambda *lines, **options: read(write(tmp_path, *lines), market.store, **options)


def run(*files):
    """The events of several files in one run with no server."""
    feed = Feed()
    items = [item for file in files for item in feed.read(str(file))]
    return [json.loads(item.event) for item in items if not isinstance(item, Problem)]


def test_a_new_headline_sends_no_false_upgrade(market, tmp_path):
    publish(market, write(tmp_path, CASES, f"A,{DAY},spill,s,very_severe,yes,ongoing,Leak"))
    before = market.latest("score")["A"]
    assert not publish(market, write(tmp_path, CASES, "A,2026-03-03,spill,s,very_severe,,,Coast"))
    assert market.latest("score")["A"] == before
    assert "upgrading" not in json.dumps(market.signals("alert"))


@pytest.mark.parametrize("where", ["applied", "backlog", "awaiting an upgrade"])
def test_required_fields_are_kept_too_and_a_note_says_so(market, table, where):
    (market.add if where == "backlog" else market.send)(case("A", time=DAY, **SPILL))
    if where == "awaiting an upgrade":
        market.client.hset(market.store.key("meta"), mapping={"format": 1, "rules": 1})
        market.client.delete(market.store.key("state:statements"))
    result = table("Ticker,Case,Headline", "A,spill,Coast")
    assert result.data() == {"A": SPILL | {"headline": "Coast"}}
    assert "kept the stored" in result.notes[-1]
    assert "severity 'very_severe'" in result.notes[-1]


def test_a_long_table_keeps_values_without_asking_for_each_row(market, table, monkeypatch):
    names = [f"C{n}" for n in range(500)]
    market.send(*(case(name, time=DAY, **SPILL, headline=f"Leak at {name}") for name in names))
    asked, fetch = [], market.store.fetch
    monkeypatch.setattr(market.store, "fetch", lambda *what: asked.append(what[0]) or fetch(*what))
    data = table("subject,case_id,severity", *(f"{name},spill,severe" for name in names)).data()
    assert data == {n: SPILL | {"severity": "severe", "headline": f"Leak at {n}"} for n in names}
    assert 0 < asked.count("state:statements") <= 201


def test_a_case_keeps_its_values_after_a_merger(market, table):
    market.send(case("A", time=DAY, **SPILL), event("company.merged", "A", into="B"))
    data = table("Ticker,Case,Headline", "B,spill,Coast").data()
    assert data == {"B": SPILL | {"headline": "Coast"}}


def test_earlier_rows_and_files_count_without_a_server(tmp_path):
    first = write_lines(tmp_path / "first.jsonl", case("A", time=DAY, **SPILL))
    rows = ["A,2026-03-03,spill,,,,unproven,", "A,2026-03-04,spill,,,,,Coast"]
    second = write(tmp_path, CASES, *rows)
    third = write(tmp_path, CASES, "A,2026-03-05,spill,,minor,,,", name="third.csv")
    expected = SPILL | {"status": "unproven", "headline": "Coast", "severity": "minor"}
    assert run(first, second, third)[-1]["data"] == expected


def test_a_row_builds_on_what_stood_at_its_own_time(market, table):
    wrong = assessment("A", 9, 9, 9, 9, 9, time="2026-03-03")
    market.send(assessment("A", 1, 2, 3, 4, 5, time=DAY), wrong)
    market.send(assessment("A", 7, 7, 7, 7, 7, time="2026-04-01"))
    market.add(retraction(wrong))
    data = table("subject,time,support", "A,2026-03-10,6").data()["A"]
    assert (data["support"], data["business_profile"], data["financial_policy"]) == (6, 1, 5)
    assert "required" in table("subject,time,support", "A,2026-03-01,6").problems[0].cause


def test_a_cleared_or_ended_fact_gives_nothing_back(market, table):
    override = {"reason": "Audit", "by": "Risk", "until": "2026-03-31"}
    market.send(event("equity.valuation", "A", time=DAY, wacc=0.08, target_price=9, growth=0.01))
    market.send(event("score.overridden", "A", time=DAY, e=3, **override))
    market.add(event("fact.cleared", "A", time="2026-03-03", type="esg.equity.valuation"))
    assert table("subject,wacc,tp", "A,9%,10").data() == {"A": {"wacc": 0.09, "target_price": 10}}
    head = "subject,time,s,reason,by,until"
    assert table(head, "A,2026-03-31,4,,,").data()["A"] == {"e": 3, "s": 4} | override
    assert "e" not in table(head, "A,2026-04-01,4,New,Risk,2026-05-01").data()["A"]


@pytest.mark.parametrize(
    ("stored", "lines", "expected"),
    [
        (event("cg.rating", "A", score=7), ("subject,stars,score", "A,4,"), {"stars": 4}),
        (
            event("equity.valuation", "A", **DCF),
            ("subject,wacc,target_price", "A,,46"),
            {"wacc": 0.08, "growth": 0.02, "target_price": 46},
        ),
        (
            event("equity.valuation", "A", wacc=0.08, growth=0.02, target_price=46),
            ("subject,cash_flows,net_debt,shares", "A,100; 110; 120,300,50"),
            DCF,
        ),
        (
            event("equity.valuation", "A", **DCF),
            ("Ticker,FCF 2027,FCF 2028,FCF 2029", "A,,115,"),
            DCF | {"cash_flows": [100, 115, 120]},
        ),
        (
            event("equity.valuation", "A", **DCF),
            ("Ticker,FCF 2027,FCF 2028,FCF 2029", "A,,115,<clear>"),
            DCF | {"cash_flows": [100, 115]},
        ),
        (
            case("A", key_issue="labor_management", **SPILL),
            ("subject,case_id,pillar", "A,spill,e"),
            SPILL | {"pillar": "e"},
        ),
        (
            case("A", **SPILL),
            ("subject,case_id,structural", "A,spill,<clear>"),
            {"case_id": "spill", "pillar": "s", "severity": "very_severe"},
        ),
        (
            event("bond.updated", "A", time="2026-01-01", issuer="B", maturity=4, rating="AA"),
            ("Bond,Spread (%),Rating", "A,1.2,<clear>"),
            {"issuer": "B", "maturity": "2030-01-01", "spread_bps": 120, "rating": None},
        ),
        (
            event("screening.changed", "A", rule="arms", active=True, reason="Mines"),
            ("subject,rule,active,reason", "A,arms,no,"),
            {"rule": "arms", "active": False, "reason": "Mines"},
        ),
        (
            event("sector.weights", "A", e=0.2, s=0.3, g=0.5),
            ("sector,committee_e", "A,25%"),
            {"e": 0.2, "s": 0.3, "g": 0.5, "committee_e": 0.25},
        ),
        (
            event("vendor.score", "A", vendor="msci", weights={"e": 0.2, "s": 0.3, "g": 0.5}),
            ("subject,vendor,weights.e,weights.s,weights.g", "A,msci,0.3,0.2,"),
            {"vendor": "msci", "weights": {"e": 0.3, "s": 0.2, "g": 0.5}},
        ),
        (
            event("vendor.score", "A", vendor="msci", key_issues={"water_stress": {"score": 4}}),
            (
                "subject,vendor,key_issues.water_stress.score,key_issues.carbon_emissions.score",
                "A,msci,,6",
            ),
            {
                "vendor": "msci",
                "key_issues": {"water_stress": {"score": 4}, "carbon_emissions": {"score": 6}},
            },
        ),
    ],
)
def test_what_is_kept_never_contradicts_the_row(market, table, stored, lines, expected):
    market.send(stored)
    result = table(*lines)
    assert (result.problems, result.data()) == ([], {"A": expected})


def test_amounts_are_not_kept_into_another_currency(market, table):
    market.send(event("equity.valuation", "A", currency="THB", **DCF))
    assert "missing cash_flows" in table("Ticker,Net debt (USD)", "A,9").problems[0].cause


def test_a_mapping_keeps_values_too(market, table, tmp_path):
    lines = ('[company]\nticker = "Code"', '[[events]]\ntype = "esg.equity.valuation"')
    mapping = write(tmp_path, *lines, 'data = { wacc = "K", target_price = "P" }', name="m.toml")
    market.send(event("equity.valuation", "A", wacc=0.08, target_price=9))
    data = table("Code,K,P", "A,,12", layout=mapping).data()
    assert data == {"A": {"wacc": 0.08, "target_price": 12}}


@pytest.mark.parametrize("time", ["", DAY])
def test_sending_a_file_again_undoes_nothing_that_came_between(market, tmp_path, time):
    market.send(event("equity.valuation", "A", time=DAY, wacc=0.08, target_price=9))
    file = write(tmp_path, "subject,time,wacc,target_price", f"A,{time},9%,", f"A,{time},,12")
    publish(market, file)
    market.send(event("equity.valuation", "A", time=time, wacc=0.07, target_price=20, growth=0.01))
    signals = market.signals("valuation")
    assert not publish(market, file)
    assert (market.signals("valuation"), market.reasons()) == (signals, [])


def test_a_rating_can_be_cleared_given_again_and_cleared_again(market, tmp_path):
    for cell in ("4", "<clear>", "4", "<CLEAR>"):
        assert not publish(market, write(tmp_path, "subject,stars", f"A,{cell}"))
        assert ("no_cg_rating" in market.latest("score")["A"]["flags"]) == (cell != "4")


@pytest.mark.parametrize(
    ("stored", "column"),
    [
        (event("cg.rating", "A", score=7), "stars"),
        (event("governance.analysis", "A", score=7), "analysis"),
        (event("equity.valuation", "A", wacc=0.08, target_price=9), "wacc"),
        (event("equity.valuation", "A", wacc=0.08, target_price=9), "Target price (THB)"),
        (assessment("A", 1, 2, 3, 4, 5), "support"),
        (event("bond.updated", "A", issuer="B"), "issuer,spread_bps"),
        (event("sector.weights", "A", e=0.2, s=0.3, g=0.5), "e,committee_e"),
        (event("score.overridden", "A", e=3, reason="R", by="Risk", until="2099-01-01"), "until"),
    ],
)
def test_clearing_what_a_fact_needs_clears_the_fact(market, table, stored, column):
    market.send(stored)
    [sent] = table(f"subject,{column}", "A,<clear>" + "," * column.count(",")).events
    assert (sent["type"], sent["data"]) == ("esg.fact.cleared", {"type": stored["type"]})


def test_a_row_cannot_both_clear_a_fact_and_state_it(table):
    [problem] = table("subject,wacc,target_price", "A,<clear>,9").problems
    assert (problem.column, "also gives target_price" in problem.cause) == ("wacc", True)


def test_more_statements_than_memory_holds_are_still_read_in_bulk(market, table, monkeypatch):
    names = [f"C{n}" for n in range(400)]
    market.send([event("equity.valuation", name, wacc=0.08, target_price=9) for name in names])
    monkeypatch.setattr(statements, "_STATEMENTS_IN_MEMORY", 50)
    monkeypatch.setattr(statements, "_MANY_ROWS", 10)
    trips, fetch = [], market.store.fetch
    monkeypatch.setattr(Store, "fetch", lambda _, *wanted: trips.append(1) or fetch(*wanted))
    result = table("subject,wacc,target_price", *(f"{name},,12" for name in names))
    assert result.data() == {name: {"wacc": 0.08, "target_price": 12} for name in names}
    assert 0 < len(trips) < 40
