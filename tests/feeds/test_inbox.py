"""Files through the commands and the inbox, with real workers."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import groupby, permutations

import openpyxl
import psutil
import pytest

from tests.benchmarks.files import cg_ratings
from tests.support.events import company
from tests.support.files import MSCI, write
from tests.support.processes import ROOT, Cli, Server, Service, environment, worker
from tests.support.universe import Universe, content, eventually

pytestmark = [pytest.mark.integration, pytest.mark.slow]

UNIVERSES = [f"u{number}" for number in range(9)]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """`esg up --inbox drop`, with the folder given as a relative path."""
    folder = tmp_path_factory.mktemp("site")
    with Server(folder / "server", fsync="no") as server:
        esg = Cli(
            folder, redis_url=server.url, universes=",".join(UNIVERSES), inbox_settle_seconds=0.2
        )
        for name in UNIVERSES[1:]:
            (folder / "drop" / name).mkdir(parents=True)
        with esg.start("up", "--inbox", "drop", "--no-beat", "--concurrency", 2) as up:
            up.ready()
            yield server, esg, folder / "drop"


def report(folder, outcome, name):
    eventually((folder / outcome / name).exists, 120)
    return (folder / outcome / f"{name}.report.txt").read_text()


def test_three_files_in_any_order_reach_another_celery_app(site, shared_data, tmp_path):
    server, esg, inbox = site
    book = openpyxl.Workbook()
    for row in (["CGR 2569"], ["Symbol", "CG Score"], ["ADVANC", "ดีเลิศ"], [True, "★★★"], ["TM", 4]):
        book.active.append(row)
    book.save(tmp_path / "cg.xlsx")
    files = [
        shared_data / "set-listed-th.xls",
        shared_data / "msci-pillars.csv",
        tmp_path / "cg.xlsx",
    ]
    orders = dict(zip(UNIVERSES[1:], list(permutations(files))[::2], strict=False))
    for step in range(3):
        for name, order in orders.items():
            (inbox / name / order[step].name).write_bytes(order[step].read_bytes())
        for name, order in orders.items():
            assert " 0 refused" in report(inbox / name, "done", order[step].name)

    first, *others = (Universe(server.client, name) for name in orders)
    scores = first.latest("score")
    # Of the 499 issuers, FABRINET is held for review: it is not the Thai company FN.
    # MSCI's G of 4.9 and 1.5, blended 6 to 1 with five stars and with three.
    assert (len(scores), scores["ADVANC"]["g"], scores["TRUE"]["g"]) == (498, 5.6, 2.1)
    assert "no_cg_rating" in scores["MY:TM"]["flags"]
    assert "TH/Information & Communication Technology" in first.latest("sector")
    for other in others:
        # If MSCI's file came first, FN had FABRINET's score for a while, which is now withdrawn.
        standing = other.latest("score").items()
        assert {name: one for name, one in standing if one["status"] == "scored"} == scores

    esg("forward", "desk.on_signal", "--queue", "desk", "-s", "score", "-u", "u1", "--no-follow")
    command = [
        sys.executable,
        "-m",
        "celery",
        "-A",
        "celery_app",
        "worker",
        "-Q",
        "desk",
        "-P",
        "solo",
    ]
    env = environment(redis_url=server.url) | {"PYTHONPATH": str(ROOT / "examples")}
    received = tmp_path / "signals.jsonl"
    with Service([*command, "--without-mingle"], tmp_path / "desk.log", env, tmp_path):
        eventually(lambda: received.exists() and received.read_text().count("\n") == 498)
    signals = map(json.loads, received.read_text().splitlines())
    assert {signal["subject"]: content(signal) for signal in signals} == scores


def test_bad_files_go_to_failed_with_their_reports(site):
    server, _, inbox = site
    write(inbox, '["msci*"]', 'market = "MY"', name="inbox.toml")
    write(inbox, MSCI, "A Co,A,,X,5,5,5", "B Co,B,,X,5,five,5", name="msci.csv")
    write(inbox, "Dear team,", name="letter.txt")
    write(inbox, MSCI, name="upload.csv.filepart")
    (inbox / "link.csv").symlink_to(inbox / "inbox.toml")
    assert "msci.csv, row 3, column 'Social SCORE'" in report(inbox, "failed", "msci.csv")
    assert "no known layout" in report(inbox, "failed", "letter.txt")
    assert "link is not followed" in report(inbox, "failed", "link.csv")
    assert set(Universe(server.client, "u0").latest("score")) == {"MY:A"}
    assert (inbox / "upload.csv.filepart").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells that a file is open")
def test_a_stalled_upload_is_left_until_it_is_closed(site):
    folder = site[2] / "u7"
    with (folder / "slow.csv").open("w") as upload:
        print(MSCI, "A Co,A,TH,X,5,5,5", sep="\n", file=upload, flush=True)
        write(folder, "ticker,stars", "A,5", name="later.csv")
        report(folder, "done", "later.csv")
        assert (folder / "slow.csv").exists()
        print("B Co,B,TH,X,5,5,5", file=upload)
    assert "2 rows" in report(folder, "done", "slow.csv")


def test_publish_rehearses_sends_and_goes_on_past_a_bad_file(site, tmp_path):
    server, esg, _ = site
    file = write(tmp_path, MSCI, "A Co,A,TH,X,5,5,5")
    rehearsed = esg.json("publish", "--dry-run", "-u", "u8", file)
    assert not server.client.exists("esg:u8:events")
    [sent] = esg.json("publish", "--wait", "-u", "u8", "absent.csv", file, status=1)
    assert (sent["sent"], sent["refused"], sent["files"][1]["rows"]) == (2, 1, 1)
    logged = [json.loads(fields[b"event"]) for _, fields in server.client.xrange("esg:u8:events")]
    assert logged == rehearsed


def test_two_senders_at_once_take_turns(site, tmp_path):
    server, esg, _ = site
    files = [cg_ratings(tmp_path / name, 10_000) for name in ("a.csv", "b.csv")]
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(partial(esg.json, "publish", "-u", "pair"), files))
    assert sorted(run["files"][0]["unchanged"] for [run] in runs) == [0, 10_000]
    logged = (json.loads(fields[b"event"]) for _, fields in server.client.xrange("esg:pair:events"))
    assert len(list(groupby(event["file"] for event in logged))) == 2


def test_score_joins_a_filled_template_to_a_file_that_follows(offline, tmp_path):
    table = offline("template", "cg.rating").stdout + "TH0268010Z03,,Excellent,\n"
    msci = write(tmp_path, f"{MSCI},ISIN", "Air PCL,AIR,TH,X,5,5,5,TH0268010Z03")
    [signal] = offline.json("score", "-s", "score", "-", msci, stdin=table)
    assert (signal["subject"], signal["data"]["g"]) == ("AIR", 5.7)


def test_a_crash_in_mid_file_loses_nothing_and_one_process_still_drains(server, tmp_path):
    inbox, rows, universe = tmp_path / "drop", 20_000, Universe(server.client)
    inbox.mkdir()
    cg_ratings(inbox / "cg.csv", rows)
    settings = {"concurrency": 1, "inbox": inbox, "inbox_settle_seconds": 0}
    with worker(server.url, tmp_path / "first.log", **settings) as first:
        eventually(lambda: server.client.xlen("esg:default:events"))
        for process in [psutil.Process(first.process.pid), *first.descendants()]:
            process.kill()
    assert server.client.xlen("esg:default:events") < rows
    assert (inbox / "taking" / "cg.csv").exists()
    server.client.delete("esg:default:inbox:turn", "esg:default:files:turn")  # spares their expiry
    universe.add(company(f"T{rows - 1}", 5, 5, 5))
    with worker(server.url, tmp_path / "second.log", **settings):
        text = report(inbox, "done", "cg.csv")
    # The report is written only once the events are applied, and there was no second process.
    assert "no worker has applied" not in text
    assert server.client.hlen("esg:default:state:seen") == rows + 2
    assert "no_cg_rating" not in universe.latest("score")[f"T{rows - 1}"]["flags"]
    assert universe.dead() == []
