"""`esg forward`, between two real servers."""

import base64
import json
import signal
import tempfile

import pytest
from celery import Celery

from tests.support.events import company, event
from tests.support.processes import Cli, Server
from tests.support.universe import DrainedUniverse, eventually
from tests.tasks.desk import Desk

pytestmark = [pytest.mark.integration, pytest.mark.slow]

SCORES = "esg:default:signals:score"
FORWARD = ("forward", "desk.on_signal", "--queue", "desk", "-s", "score")


def tasks_in(client, queue="desk"):
    """Each waiting task's name and arguments, in the order in which a worker would take them."""
    messages = map(json.loads, reversed(client.lrange(queue, 0, -1)))
    return [(m["headers"]["task"], json.loads(base64.b64decode(m["body"]))[0]) for m in messages]


def received(client):
    return [signal for _, [signal] in tasks_in(client)]


def without_repeats(signals):
    """Drops a signal that repeats the one just before it, which is all that may be repeated."""
    return [now for before, now in zip([None, *signals], signals, strict=False) if now != before]


def rescore(universe, round_, companies=30):
    score = 2 + round_ % 7
    universe.send([company(f"C{number}", 5, 5, score) for number in range(companies)])


@pytest.fixture
def ours(server):
    return DrainedUniverse(server.client)


@pytest.fixture
def broker(tmp_path):
    with Server(tmp_path / "broker", password="their-secret") as started:
        yield started


@pytest.fixture
def command(server, broker, tmp_path):
    (tmp_path / "tasks.py").write_text("raise SystemExit('the user has a tasks.py too')")
    return Cli(tmp_path, redis_url=server.url, forward_broker_url=broker.url)


def test_a_new_route_gets_the_current_results_and_a_second_run_only_the_rest(
    ours, server, tmp_path
):
    esg = Cli(tmp_path, redis_url=server.url)
    ours.send(company("ปตท", 5, 5, 5))
    ours.send(event("cg.rating", "ปตท", stars=5))
    esg(*FORWARD, "--no-follow")
    ours.send(event("cg.rating", "ปตท", stars=1))
    esg(*FORWARD, "--no-follow")
    assert tasks_in(server.client) == [("desk.on_signal", [s]) for s in ours.signals("score")[1:]]
    [group] = server.client.xinfo_groups(SCORES)
    assert (group["name"], group["lag"], group["pending"]) == (b"forward:desk:desk.on_signal", 0, 0)


def test_it_resumes_in_order_after_an_outage_of_either_side(ours, server, broker, command):
    def caught_up():
        return without_repeats(received(broker.client)) == ours.signals("score")

    broker.kill()
    with command.start(*FORWARD) as forwarder:
        eventually(lambda: server.client.exists(SCORES))
        rescore(ours, 0)
        broker.start()
        eventually(caught_up)
        broker.kill()
        failures = len(forwarder.lines("forward_failed"))
        rescore(ours, 1)
        eventually(lambda: len(forwarder.lines("forward_failed")) > failures)
        broker.start()
        eventually(caught_up)
        server.kill()
        eventually(lambda: "Cannot read signals" in forwarder.log.read_text())
        server.start()
        rescore(ours, 2)
        eventually(caught_up)
        forwarder.process.terminate()
        assert forwarder.process.wait(30) == 0
    assert len(ours.signals("score")) == 90
    assert "their-secret" not in forwarder.log.read_text()


def test_two_copies_keep_the_order_when_one_is_killed_with_signals_in_hand(ours, broker, command):
    options = (*FORWARD, "--start", "beginning", "--reclaim-after", "3")
    for round_ in range(4):
        rescore(ours, round_, 150)
    broker.client.execute_command("CLIENT", "PAUSE", 60_000, "WRITE")
    with command.start(*options, log="first.log") as first:
        eventually(lambda: any(g["pending"] for g in ours.client.xinfo_groups(SCORES)))
        first.signal_all(signal.SIGKILL)
    broker.client.execute_command("CLIENT", "UNPAUSE")
    with command.start(*options, log="a.log"), command.start(*options, log="b.log"):
        rescore(ours, 4, 150)
        last = ours.signals("score")[-1]
        eventually(lambda: broker.client.llen("desk") >= 750 and last in received(broker.client))
    assert without_repeats(received(broker.client)) == ours.signals("score")
    assert broker.client.llen("desk") <= 751


def test_a_full_broker_loses_nothing(ours, broker, command):
    rescore(ours, 0)
    broker.client.config_set("maxmemory", 1)
    failed = command(*FORWARD, "--no-follow", status=1)
    assert "cannot send to the broker" in failed.stderr
    broker.client.config_set("maxmemory", 0)
    command(*FORWARD, "--no-follow")
    assert {s["id"] for s in received(broker.client)} == {s["id"] for s in ours.signals("score")}


def test_an_app_with_a_key_prefix_is_reached_and_a_wrong_prefix_is_refused(
    ours, broker, command, tmp_path
):
    rescore(ours, 0, 3)
    route = (*FORWARD, "--start", "beginning", "--no-follow")
    right = '{"global_keyprefix":"their:"}'
    with Desk(tmp_path, broker.url, {"desk": {}}, global_keyprefix="their:") as desk:
        desk.ready()
        for options in ((), ("--transport-options", '{"global_keyprefix": "their"}')):
            refused = command(*route, *options, status=1)
            assert f"Pass --transport-options '{right}'" in refused.stderr
        assert "forward_unconfirmed" not in command(*route, "--transport-options", right).stderr
        assert all(key.startswith(b"their:") for key in broker.client.scan_iter())
        # A producer with no prefix declares the queue, but that makes no reader.
        with Celery(broker=broker.url, set_as_current=False) as producer:
            producer.send_task("desk.other", queue="desk")
        assert right in command(*route, status=1).stderr
        eventually(lambda: desk.received("desk") == [s["id"] for s in ours.signals("score")])


def test_a_celery_socket_url_works_and_a_queue_with_no_reader_is_reported(ours, command, tmp_path):
    rescore(ours, 0, 3)
    # A test's own folder may have too long a path for a socket.
    with (
        tempfile.TemporaryDirectory() as short,
        Server(tmp_path / "local", "--unixsocket", f"{short}/s", password="p4ss") as local,
    ):
        url = f"redis+socket://:p4ss@{short}/s?virtual_host=2"
        done = command(*FORWARD, "--no-follow", "--broker", url)
        local.client.execute_command("SWAPDB", 0, 2)
        assert received(local.client) == ours.signals("score")
    assert "no worker has declared the queue" in done.stderr
    assert "p4ss" not in done.stderr


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (("--queue", "esg"), 2, "choose another queue"),
        (("--transport-options", "password=hunter"), 1, "must be a JSON object"),
        (("--broker", "memory://"), 1, "the broker is not a valid URL"),
        (("--broker", "redis://:hunter/2@127.0.0.1"), 1, "the broker is not a valid URL"),
    ],
)
def test_a_route_that_would_lose_signals_is_refused(offline, options, status, words):
    refused = offline("forward", "desk.on_signal", *options, status=status)
    assert words in refused.stderr
    assert "hunter" not in refused.stderr
