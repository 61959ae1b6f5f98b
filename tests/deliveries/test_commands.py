"""Impact, slips and undo through the commands, against a real worker."""

import os
import pty
import subprocess

import pytest
from celery import Celery

from tests.support.events import company, encode, event, write_lines
from tests.support.files import publish, write
from tests.support.processes import ESG, Cli
from tests.support.universe import DrainedUniverse, eventually
from worker.deliveries import listing, undo
from worker.store.backup import back_up
from worker.store.restore import restore

pytestmark = pytest.mark.integration

PILLARS = {"A": (7, 8, 7), "B": (6, 6, 6), "C": (6, 5, 6), "D": (8, 7, 8), "E": (4, 6, 6)}


def market():
    return [company(name, *pillars) for name, pillars in PILLARS.items()]


def slip(folder):
    return write(folder, "subject,time,vendor,s", "B,2026-03-09,msci,0.6", name="slip.csv")


def on_terminal(esg, answer, *arguments):
    """Run a command on a pseudo-terminal, with the answer typed ahead."""
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    env = esg.env | {"COLUMNS": "200"}
    with subprocess.Popen([ESG, *map(str, arguments)], env=env, cwd=esg.cwd, **streams) as process:
        os.write(ours, f"{answer}\n".encode())
        process.wait(120)
    shown = os.read(ours, 65536).decode()
    os.close(ours)
    os.close(theirs)
    return process.returncode, shown


def test_a_slip_is_told_and_one_command_restores_every_score(esg, live, tmp_path):
    live.send(market())
    scores, rules = live.latest("score"), live.latest("valuation")
    [sent] = esg.json("publish", "--wait", slip(tmp_path))
    impact = sent["impact"]
    assert impact["scores_moved"] == sum(
        scores[c] != now for c, now in live.latest("score").items()
    )
    crossed = [c for c, now in live.latest("valuation").items() if now["risk"] != rules[c]["risk"]]
    assert [one["subject"] for one in impact["crossings"]] == crossed != []
    [minimum] = impact["minimums"]
    assert (minimum["before"], minimum["after"], minimum["row"]["row"]) == (5, 0.6, 2)
    assert {one["kind"] for one in sent["slips"]} >= {"far_from_last", "new_minimum"}
    assert impact["on_default_weights"] == 5

    assert "Add --yes" in esg("undo", "slip.csv", status=1).stderr
    assert "0.6 -> 5, set by C" in esg("undo", "slip.csv", "--yes", "--wait").stdout
    assert (live.latest("score"), live.latest("valuation")) == (scores, rules)
    own, undone = esg.json("deliveries")
    assert (own["via"], undone["name"], undone["undone"]["finished"]) == ("undo", "slip.csv", True)
    assert "set by B (slip.csv, row 2)" in esg("deliveries", undone["id"]).stdout
    esg("verify")


def test_a_delivery_is_listed_and_undone_after_a_restore(real_client, tmp_path):
    universe = DrainedUniverse(real_client)
    universe.send(market())
    scores = universe.latest("score")
    publish(universe, slip(tmp_path))
    listed = listing.recent(universe.store)
    back_up(universe.store, tmp_path / "backup.zip")
    real_client.flushall()
    restore(universe.store, tmp_path / "backup.zip")
    assert listing.recent(universe.store) == listed != []
    undo.carry_out(universe.store, undo.plan(universe.store, "slip.csv"), "ann")
    universe.settle()
    assert universe.latest("score") == scores


def test_a_terminal_is_asked_first(esg, live, tmp_path):
    live.send(market())
    scores = live.latest("score")
    status, shown = on_terminal(esg, "", "publish", slip(tmp_path))
    assert status == 1
    assert "B's msci S would go from 6 to 0.6" in shown
    assert "Send it anyway?" in shown
    assert live.client.xlen(live.store.streams.events) == 10
    assert on_terminal(esg, "y", "publish", "--wait", slip(tmp_path))[0] == 0
    assert live.latest("score") != scores
    assert on_terminal(esg, "y", "undo", "--wait", "slip.csv")[0] == 0
    assert live.latest("score") == scores


def test_stdin_and_submit_are_deliveries_though_nobody_waits(esg, live, running):
    live.send(market())
    esg("publish", "-", stdin=encode(event("cg.rating", "A", stars=1)).decode())
    excluded = event("screening.changed", "D", source="desk", rule="arms", active=True)
    with Celery(broker=running[0].url) as app:
        app.send_task("esg.submit", [[excluded], live.name], queue="esg")
    eventually(lambda: live.latest("score")["D"]["status"] == "excluded")
    batch, piped = esg.json("deliveries")
    assert (batch["via"], batch["by"], batch["moved"]["crossings"]) == ("submit", "desk", 1)
    assert (piped["name"], piped["moved"]["scores_moved"]) == ("stdin", 1)
    assert "D is let back in" in esg("undo", batch["id"], "--yes", "--wait").stdout


@pytest.mark.parametrize("denied", [["-evalsha", "-script"], ["-hset"]])
def test_a_login_that_may_not_record_can_still_send(live, running, tmp_path, denied):
    server = running[0]
    server.client.execute_command(
        "ACL", "SETUSER", "feed", "reset", "on", ">pw", "~*", "+@all", *denied
    )
    limited = Cli(tmp_path, redis_url=server.url.replace("//", "//feed:pw@"), universes=live.name)
    limited("publish", "--wait", write_lines(tmp_path / "market.jsonl", market()))
    assert len(live.latest("score")) == 5
    assert live.client.xlen(live.store.streams.events) == 10
