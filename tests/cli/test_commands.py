"""The commands, against a real worker."""

import json
import tomllib
from datetime import UTC, datetime, timedelta

import pytest
from rich.cells import cell_len

from tests.support import paper
from tests.support.events import case, company, encode, event, write_lines
from tests.support.processes import Cli, Server, free_port
from tests.support.universe import content

pytestmark = pytest.mark.integration


def test_publish_then_show_and_tail(esg, tmp_path):
    file = write_lines(tmp_path / "paper.jsonl", paper.three_companies())
    esg("publish", "--wait", file)
    assert "target 46.00 -> 42.60 THB" in esg("show", "SS").stdout
    assert esg.json("show", "TH/Finance and Securities")[0]["data"]["esg"] == 4.97
    assert [signal["subject"] for signal in esg.json("show")] == ["BB", "GG", "SS"]
    assert len(esg.json("tail", "--no-follow", "--stream", "valuation")) == 3
    assert len(esg("tail", "--from-start", "-n", 2).stdout.splitlines()) == 2
    assert "close to it: SS" in esg("show", "ss", status=1).stderr


def test_tail_follows_new_signals(esg, live):
    live.send(company("OLD", 5, 5, 5))
    with esg.start("tail", "--json", "--stream", "alert", "-n", 1) as tail:
        while tail.process.poll() is None:
            live.send(case("NEW"))
    assert json.loads(tail.log.read_text())["subject"] == "NEW"


def test_tail_tells_a_person_that_it_is_waiting(esg, live):
    esg.env["COLUMNS"] = "120"
    with esg.start("tail", "--stream", "alert", "-n", 1) as tail:
        while tail.process.poll() is None:
            live.send(case("NEW"))
    assert tail.log.read_text().startswith("Waiting for new signals")


def test_score_gives_the_workers_signals_with_no_server(offline, live, tmp_path):
    events = [*paper.three_companies(), case("GG"), case("GG", status="archived")]
    live.send(events)
    printed = offline.json("score", write_lines(tmp_path / "events.jsonl", events))
    for stream in ("score", "valuation", "sector", "alert"):
        mine = [signal for signal in printed if signal["type"] == f"esg.signal.{stream}"]
        assert list(map(content, mine)) == list(map(content, live.signals(stream)))


def test_score_says_when_an_old_case_counts_for_want_of_a_tick(offline, tmp_path):
    events = [
        *company("OLD", 5, 5, 5, time="2015-01-01"),
        case("OLD", status="concluded", time="2016-01-01"),
        case("RECENT", status="concluded"),
    ]
    without = offline("score", write_lines(tmp_path / "without.jsonl", events))
    assert "still count, for OLD. " in without.stderr
    ticked = write_lines(tmp_path / "with.jsonl", events, event("clock.ticked", time="2017-01-01"))
    assert "still count" not in offline("score", ticked).stderr


def test_bad_lines_are_reported_and_good_ones_go_through(esg, live):
    reused = [event("cg.rating", "A", id="x", stars=stars) for stars in (1, 2)]
    lines = b"\n".join(map(encode, [*company("A", 5, 5, 5), b"{oops", *reused])).decode()
    errors = esg("publish", "--wait", "-", stdin=lines, status=1).stderr
    assert "3" in next(line for line in errors.splitlines() if "not valid JSON" in line)
    assert "5" in next(line for line in errors.splitlines() if "other content" in line)
    assert "A" in live.latest("score")


def test_dead_letters_are_listed_and_retried(esg, live):
    live.send(event("policy.changed", weights={"g_min": 0.7}), b"\xff\x1b[2J")
    assert "\x1b" not in esg("dead").stdout
    first, _ = esg.json("dead")
    assert "g_min <= g_max" in first["reason"]
    live.send(event("policy.changed", weights={"g_max": 0.8}))
    esg("dead", "--retry", first["id"], "--wait")
    assert esg.json("policy")[0]["policy"]["weights"]["g_min"] == 0.7
    assert "refused again" in esg("dead", "--retry-all", "--wait", status=1).stderr
    assert "no such dead letter" in esg("dead", "--retry", first["id"], status=1).stderr
    assert len(live.dead()) == 1


def test_the_policy_goes_out_as_toml_and_comes_back(esg, live, tmp_path):
    live.send(paper.three_companies())
    shown = esg("policy").stdout
    assert tomllib.loads(shown)["weights"]["g_multiplier"] == 1.3
    file = tmp_path / "policy.toml"
    file.write_text(shown.replace("high_risk_bps = 25", "high_risk_bps = 50"))
    esg("policy", "--apply", file)
    assert live.latest("valuation")["SS"]["adjusted_wacc"] == 0.0816
    file.write_text("[governance]\nvendor = 0.9\n")
    assert "sum to 1, got 1.3" in esg("policy", "--apply", file, status=1).stderr
    later = (datetime.now(UTC) + timedelta(hours=7)).isoformat()
    live.send(event("policy.changed", time=later, rescale={"floor": 3}))
    file.write_text("[rescale]\nfloor = 2\n")
    assert "did not change rescale.floor" in esg("policy", "--apply", file, status=1).stderr


def test_rank_says_which_bonds_it_left_out(esg, live):
    live.send(
        paper.three_issuers(),
        event("screening.changed", "K", rule="gambling", active=True),
        event("bond.updated", "BARE", issuer="J"),
        event("bond.updated", "STRAY", issuer="NOBODY"),
    )
    assert esg("rank").stderr.splitlines() == [
        "BARE is not ranked: it has no rating, maturity, spread_bps",
        "K-3Y is not ranked: its issuer is excluded",
        "STRAY is not ranked: its issuer has no credit score",
    ]


def test_the_desk_commands_fit_a_narrow_terminal_and_give_json(esg, live, tmp_path):
    held = [{"id": "SS", "value": 46_000_000}, {"id": "BB", "value": 4_000_000}]
    live.send(
        paper.three_companies(),
        event("company.updated", "SS", name="บริษัทตัวอย่างหลักทรัพย์จำกัดมหาชน"),
        event("portfolio.holdings", "F", currency="THB", holdings=held),
        event("portfolio.holdings", "INDEX", holdings=[{"id": "GG", "weight": 1}]),
    )
    # The paper's target for SS goes from 46.00 to 42.60.
    assert "-3,400,000" in esg("show", "F").stdout
    assert "Holding" in esg("portfolio", "F").stdout.split()
    live.send(event("screening.changed", "SS", rule="tobacco", active=True, reason="Cigars"))
    assert esg.json("portfolio", "F")[0]["excluded_value"] == 46_000_000
    esg("screen", "--output", "best.csv")
    assert '"GG"' in (tmp_path / "best.csv").read_text()
    esg.env["COLUMNS"] = "60"
    for arguments, expected in (
        (("show", "SS"), "WACC 7.66%"),
        (("portfolio", "F", "--benchmark", "INDEX"), "tobacco: Cigars"),
        (("changes", "--since", "2020-01-01"), "Excluded (1)"),
        (("origins", "GG"), "MSCI's own score"),
        (("explain", "GG"), "Market minimum"),
    ):
        printed = esg(*arguments).stdout
        assert expected in printed
        assert max(map(cell_len, printed.splitlines())) <= 60


def test_status_shows_the_backlog_and_consumer_lag(esg, live, tmp_path):
    live.send(paper.three_companies())
    live.client.xgroup_create(f"esg:{live.name}:signals:score", "desk", "0")
    [report] = esg.json("status")
    assert (report["backlog"], report["applied"], report["warnings"]) == (0, 14, [])
    [group] = report["queues"][0]["groups"]
    assert (group["group"], group["lag"], group["pending"]) == ("desk", 3, 0)
    assert "desk: lag 3" in esg("status").stdout

    file = write_lines(tmp_path / "a.jsonl", company("A", 5, 5, 5))
    waited = esg("publish", "--wait", "--timeout", 0.2, "--universe", "unserved", file, status=1)
    assert "stored, but no worker" in waited.stderr
    [report] = esg.json("status", "--universe", "unserved")
    assert report["backlog"] == 2
    assert report["backlog_age_seconds"] > 0


def test_schema_needs_no_server(offline):
    assert (
        offline.json("schema", "esg.cg.rating")[0]["properties"]["type"]["const"] == "esg.cg.rating"
    )
    assert offline.json("schema", "--asyncapi")[0]["asyncapi"] == "3.0.0"
    assert "esg.signal.credit" in json.loads(offline("schema").stdout)


@pytest.mark.parametrize("command", ["status", "show", "tail", "rank", "dead", "policy"])
def test_a_command_that_finds_no_server_says_how_to_start_one(offline, command):
    assert "Start one with `esg up`" in offline(command, status=1).stderr


def test_errors_do_not_show_the_password(tmp_path):
    with Server(tmp_path, password="right") as server:
        refused = Cli(tmp_path, redis_url=server.url.replace("right", "hunter2"))("up", status=1)
    absent = Cli(tmp_path, redis_url=f"redis://:hunter2@127.0.0.1:{free_port()}")(
        "status", status=1
    )
    assert "refused the login" in refused.stderr
    assert "no server answers" in absent.stderr
    assert "hunter2" not in refused.stderr + absent.stderr


@pytest.mark.parametrize("arguments", [["nope"], ["show", "-u", "a:b"], ["tail", "-s", "scores"]])
def test_wrong_usage_exits_with_2(offline, arguments):
    assert "Usage" in offline(*arguments, status=2).stderr


def test_tail_reports_entries_that_are_no_signals_and_goes_on(esg, live):
    for fields in ({"note": "typed by hand"}, {"event": "{}"}, {"event": b"\xff"}):
        live.client.xadd(f"esg:{live.name}:signals:valuation", fields)
    live.send(paper.three_companies())
    shown = esg("tail", "--no-follow", "--stream", "valuation")
    assert len(shown.stdout.splitlines()) == 3
    assert shown.stderr.count("no signal") == 3
    assert len(esg.json("tail", "--no-follow", "--stream", "valuation")) == 3
