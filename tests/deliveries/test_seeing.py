"""Impacts, masked rows, slips, and the inbox's hold."""

import csv
import json
import random

import pytest

from messages.errors import EsgError
from tests.support.events import case, company, encode, event, flatten, write_lines
from tests.support.files import MSCI, publish, write
from tests.support.universe import snapshot
from worker.deliveries import inbox_files, listing
from worker.deliveries.inbox import Inbox
from worker.deliveries.preview import preview
from worker.deliveries.sending import send_upload
from worker.deliveries.wording import impact_lines
from worker.store.deliveries import send_batch


@pytest.fixture
def market(universe):
    universe.send([company(f"C{n}", 4 + n / 10, 4 + n / 10, 5) for n in range(30)])
    return universe


def kinds(universe, path):
    found = preview(universe.store, path, path.name)
    assert found.problems == []
    return {slip.kind for slip in found.slips}


def test_a_preview_writes_nothing_and_foretells_the_impact(market, tmp_path):
    file = write(tmp_path, "subject,vendor,s", "C9,msci,0.49", "C1,msci,eleven")
    stored = snapshot(market.client)
    found = preview(market.store, file, "up.csv")
    assert snapshot(market.client) == stored
    assert [problem[:13] for problem in found.problems] == ["up.csv, row 3"]

    receipt = send_upload(market.store, file, "up.csv", "สมชาย", timeout=0)
    market.settle()
    real = listing.detail(market.store, receipt.tally.delivery)
    assert list(impact_lines(real.impact)) == list(impact_lines(found.impact))
    assert (real.delivery.by, real.delivery.via, real.delivery.file.refused) == (
        "สมชาย",
        "console",
        1,
    )
    [(_, last)] = market.store.newest(market.store.streams.events)
    assert json.loads(last[b"event"])["sentby"] == "สมชาย"


def test_two_deliveries_in_one_batch_each_have_their_own_impact(market):
    excluded = [event("screening.changed", f"C{n}", rule="x", active=True) for n in range(5, 28)]
    for batch in (excluded, [event("cg.rating", "C1", stars=5)]):
        send_batch(market.store, list(map(encode, batch)), "webhook", "10.0.0.1", 0)
    assert [one.moved for one in listing.recent(market.store)] == [None, None]
    market.settle()
    rating, screen = listing.recent(market.store)
    assert (rating.moved.scores_moved, screen.moved.scores_moved) == (1, 23)
    lines = list(impact_lines(listing.detail(market.store, screen.id).impact))
    assert sum("is excluded" in line for line in lines) == 20
    assert "  and 3 more companies changed discount rule or status." in lines
    assert listing.recent(market.store, 5, rating.id) == [screen]


@pytest.mark.parametrize(
    ("newer", "older", "fields"),
    [
        (event("cg.rating", "C1", stars=2), event("cg.rating", "C1", stars=5), []),
        (event("fact.cleared", "C1", type="esg.cg.rating"), event("cg.rating", "C1", stars=5), []),
        (case("C1", status="archived"), case("C1"), []),
        (
            event("vendor.score", "C1", vendor="msci", s=5),
            event("vendor.score", "C1", vendor="msci", e=6, s=6),
            ["s"],
        ),
    ],
)
def test_a_masked_row_names_the_newer_fact(market, tmp_path, newer, older, fields):
    publish(market, write_lines(tmp_path / "late", newer | {"time": "2026-06-01T00:00:00Z"}))
    publish(market, write_lines(tmp_path / "fix", older | {"time": "2026-02-01T00:00:00Z"}))
    [masked] = listing.detail(market.store, "fix").impact.masked
    assert (masked.fields, masked.newer_time[:10], masked.newer.file) == (
        fields,
        "2026-06-01",
        "late",
    )
    assert listing.detail(market.store, "late").impact.masked == []


def test_a_masked_row_of_a_table_names_both_rows(market, tmp_path):
    head = "subject,time,stars"
    publish(market, write(tmp_path, head, "C2,2026-01-01,3", "C1,2026-06-01,2", name="late.csv"))
    publish(market, write(tmp_path, head, "C1,2026-01-12,5", name="fix.csv"))
    assert (
        "  fix.csv, row 2: no effect, as a newer fact for C1 stands, dated 2026-06-01, from "
        "late.csv, row 3."
    ) in impact_lines(listing.detail(market.store, "fix.csv").impact)


def holdings(count, value=100):
    held = [{"id": f"C{n}", "value_usd": value} for n in range(count)]
    return event("portfolio.holdings", "FUND", holdings=held)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (event("vendor.score", "C9", vendor="msci", g=0.5), {"far_from_last"}),
        (event("vendor.score", "C9", vendor="msci", g=7.5), set()),
        (event("vendor.score", "C9", vendor="msci", g=0.5, time="2025-01-01"), set()),
        (event("vendor.score", "C0", vendor="msci", e=3.6), set()),
        (event("vendor.score", "C0", vendor="msci", e=3), {"new_minimum"}),
        (event("equity.valuation", "C1", wacc=0.08, target_price=460), {"far_from_last"}),
        (event("equity.valuation", "C1", wacc=0.09, target_price=60), set()),
        ([event("company.removed", f"C{n}") for n in range(20, 30)], {"share_of_book"}),
        (holdings(3), {"shrunk_portfolio"}),
        (holdings(10, 10), {"shrunk_portfolio"}),
        (holdings(8), set()),
    ],
)
def test_what_looks_like_a_slip(market, tmp_path, sent, expected):
    market.send(holdings(10), event("equity.valuation", "C1", wacc=0.08, target_price=46))
    assert kinds(market, write_lines(tmp_path / "f.jsonl", *flatten([sent]))) == expected


def test_a_threshold_is_a_setting(market, tmp_path, monkeypatch):
    monkeypatch.setenv("ESG_SLIP_POINTS", "2")
    assert kinds(market, write(tmp_path, "subject,vendor,g", "C9,msci,7.5")) == {"far_from_last"}


def test_a_real_vendors_ordinary_month_is_no_slip(universe, shared_data, tmp_path):
    source = shared_data / "msci-pillars.csv"
    assert kinds(universe, source) == set()
    publish(universe, source)
    header, *rows = csv.reader(source.read_text().splitlines())
    chance = random.Random(1)
    for number, row in enumerate(chance.sample(rows, 55)):
        most = 2 if number < 5 else 0.3  # five re-ratings, and small changes for a tenth
        row[7:] = (
            f"{min(10, max(0, float(v) + chance.uniform(-most, most))):.1f}" for v in row[7:]
        )

    def month():
        with (tmp_path / "month.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])
        return tmp_path / "month.csv"

    assert kinds(universe, month()) == set()
    slipped = next(row for row in rows if row[1] == "ADVANC")
    slipped[8] = f"{float(slipped[8]) / 10:.2f}"
    assert "far_from_last" in kinds(universe, month())


def test_the_inbox_holds_a_slip_until_it_is_approved(market, tmp_path, monkeypatch):
    monkeypatch.setenv("ESG_INBOX", str(tmp_path))
    monkeypatch.delenv("ESG_UNIVERSES", raising=False)
    monkeypatch.setattr("worker.store.event_log.wait_for", lambda *_: market.settle())
    inbox, before = Inbox(tmp_path, 0, hold=True), market.latest("score")

    def take_all():
        while path := inbox.next_file():
            inbox.take(path, market.store, lambda: None)

    for name in ("a.csv", "b.csv"):
        write(tmp_path, "subject,vendor,s", "C9,msci,0.49", name=name)
    write(tmp_path, "Dear team,", name="letter.txt")
    take_all()
    held = inbox_files.inbox_files("default", "held")
    assert sorted(file.name for file in held) == ["a.csv", "b.csv"]
    assert "from 4.9 to 0.49" in held[0].report
    assert [file.name for file in inbox_files.inbox_files("default", "failed")] == ["letter.txt"]
    assert (market.latest("score"), listing.recent(market.store)) == (before, [])

    with pytest.raises(EsgError, match="no file named"):
        inbox_files.approve("default", "../failed/letter.txt")
    write(tmp_path, "subject,vendor,s", "C9,msci,0.49", name="a.csv")
    take_all()
    for name in ("a.csv", "b.csv"):
        inbox_files.reject("default", name)
    [second_of_its_name] = inbox_files.inbox_files("default", "held")
    inbox_files.approve("default", second_of_its_name.name)
    take_all()
    assert "4 -> 0.49, set by C9 (a.csv, row 2)" in (tmp_path / "done/a.csv.report.txt").read_text()
    assert [(one.name, one.via) for one in listing.recent(market.store)] == [("a.csv", "inbox")]
    assert inbox_files.inbox_files("default", "held") == []


def test_a_first_load_tells_of_its_first_scores(universe, tmp_path):
    file = write(tmp_path, MSCI, "Ash,A,TH,Banks,1,2,3", "Birch,B,TH,Banks,4,5,6")
    foretold = next(impact_lines(preview(universe.store, file, "f").impact, "Would move"))
    publish(universe, file)
    told = next(impact_lines(listing.detail(universe.store, file.name).impact))
    assert foretold.startswith("Would score 2 companies for the first time.")
    assert told.startswith("Scored 2 companies for the first time.")
