"""The audit commands, beside a real worker."""

import threading

import pytest

from tests.benchmarks import workload
from tests.support import paper
from tests.support.events import event, write_lines
from tests.support.universe import content

pytestmark = pytest.mark.integration


def test_explain_history_and_as_of(live, esg):
    live.send(paper.three_companies())
    shown = " ".join(esg("explain", "SS").stdout.replace("│", " ").split())
    for expected in (
        "Lowest E is set by BB: 1.4",
        "E score, relative to the market = 6.8605",
        "with score = 5.5, deduction = 0, lowest = 1.4",
        "G score = 5.99",
        "policy governance: vendor = 0.6, analysis = 0.3, cg_rating = 0.1 [GPF, section 3 E]",
        "ESG score = 4.8395",
        "Adjusted WACC = 0.0791",
        "Repriced target = 42.5976",
    ):
        assert expected in shown

    live.send(event("vendor.score", "SS", id="up", time="2026-01-01", vendor="msci", s=9))
    assert "<- vendor.score (test up)" in esg("history", "SS").stdout
    first, _ = esg.json("history", "SS", "-s", "valuation")
    assert first["signal"] in esg.json("show", "SS", "--as-of", first["known"])
    [then] = esg.json("explain", "SS", "-s", "valuation", "--as-of", first["known"])
    assert (then["content"]["adjusted_target_price"], then["agrees"]) == (42.6, True)
    assert "as of 2020-01-01" in esg("show", "SS", "--as-of", "2020-01-01", status=1).stderr
    assert "UTC offset" in esg("history", "SS", "--as-of", "yesterday", status=2).stderr


def test_what_if_takes_files_and_a_policy(live, esg, tmp_path):
    live.send(paper.three_companies())
    (tmp_path / "strict.toml").write_text("[valuation]\nhigh_risk_bps = 50\n")
    (tmp_path / "cg.csv").write_text("ticker,stars\nGG,0\n")
    position = live.store.position()

    shown = esg("what-if", "--policy", "strict.toml", "cg.csv").stdout
    assert "adjusted_target_price 42.6 -> 39.66 (-2.94, -6.9%)" in shown
    assert "Thresholds crossed: 1." in shown
    effects = esg.json("what-if", "strict.toml", "cg.csv")
    assert live.store.position() == position

    esg("policy", "--apply", "strict.toml")
    esg("publish", "cg.csv", "--wait")
    for effect in effects:
        # A notice's `why` names the events of its batch, and these two were sent one by one.
        unworded = {"why": None}
        assert (
            live.latest(effect["stream"])[effect["subject"]] | unworded
            == effect["after"] | unworded
        )
    assert esg.json("what-if", "strict.toml", "cg.csv") == []

    write_lines(tmp_path / "bad.jsonl", event("policy.changed", weights={"g_min": 0.9}))
    assert "bad.jsonl, row 1" in esg("what-if", "bad.jsonl", status=1).stderr


def test_verify_and_rebuild_beside_a_busy_worker(live, esg):
    live.send(list(workload.universe(60)), paper.three_companies())
    stop = threading.Event()

    def feed():
        for news in workload.news(100_000, companies=60):
            live.add(news)
            if stop.wait(0.01):
                return

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        assert "No difference." in esg("verify").stdout
        key = live.store.key("state:score")
        live.client.hset(key, "SS", live.client.hget(key, "SS").replace(b"4.8", b"8.4"))
        named = "state:score 'SS': differs: verdict.esg is 8.4, the log gives 4.8"
        assert named in esg("verify", status=1).stdout
        [done] = esg.json("rebuild")
        assert (done["rows"], done["signals"]) == ({"state:score": 1}, {})
        assert "No difference." in esg("verify").stdout
    finally:
        stop.set()
        feeder.join()
    live.settle()
    live.assert_queues_are_sound()


def test_a_holdings_file_replaces_the_last(live, esg, tmp_path):
    live.send(paper.three_companies(), event("bond.updated", "SS-3Y", issuer="SS"))
    file = tmp_path / "holdings.csv"

    def publish(*rows, status=0):
        file.write_text("\n".join(("Fund,Holding,Ticker,Weight (%),Date", *rows)))
        done = esg("publish", file, "--wait", status=status)
        return content(live.signals("portfolio")[-1]), done.stderr

    signal, _ = publish(
        "Core,,gg,75,2026-03-31", "CORE,SS-3Y,,25,2026-03-31", "Core,Total,,100,2026-03-31"
    )
    assert (signal["holdings"], signal["esg"], signal["coverage"]) == (2, 5.7, 1)
    signal, _ = publish("Core,BB,,100,2026-06-30")
    assert (signal["holdings"], signal["esg"]) == (1, 4.1)
    kept, errors = publish("Core,GG,,99,2026-09-30", "Core,SS,,one,2026-09-30", status=1)
    assert (kept, "Core is not sent" in errors) == (signal, True)
    assert "Holding BB = weight 1, status scored" in esg("explain", "Core").stdout
