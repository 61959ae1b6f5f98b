"""The server configuration and ACLs in deploy/, under a real worker, producer and consumer."""

import re
import shutil
import subprocess

import pytest
from redis import Redis
from redis.exceptions import AuthenticationError, NoPermissionError, ResponseError

from messages.client import Client, Overloaded
from tests.support.events import company, event
from tests.support.processes import ROOT, Cli, Server, environment
from tests.support.universe import DrainedUniverse, Universe, eventually
from worker.store.address import Address

DEPLOY = ROOT / "deploy"
ROLES = ("admin", "worker", "producer", "consumer", "monitor", "analyst")
EVENTS, SCORES = "esg:a:events", "esg:a:signals:score"

pytestmark = [
    pytest.mark.integration,
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("sha256sum"), reason="users.sh needs sha256sum"),
]


def users(**settings):
    env = environment(**{f"{role}_password": f"{role}-pw" for role in ROLES} | settings)
    return subprocess.run([DEPLOY / "redis/users.sh"], env=env, capture_output=True, text=True)


class Deployed(Server):
    """With redis.conf and the users."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "users.acl").write_text(users(universes="a, b, c, d").stdout)
        files = ("--include", DEPLOY / "redis/redis.conf", "--aclfile", folder / "users.acl")
        super().__init__(folder, *files)

    def start(self):
        self.client = Address(self.url_of("admin")).connect()
        super().start()

    def url_of(self, role):
        return self.url.replace("//", f"//{role}:{role}-pw@")

    def command(self, role):
        settings = {"universes": "a,b,c,d", "archive_dir": self.folder / "archive"}
        return Cli(self.folder, redis_url=self.url_of(role), **settings)


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    with (
        Deployed(tmp_path_factory.mktemp("deployed")) as server,
        server.command("worker").start("up"),
    ):
        yield server


def test_each_role_can_do_its_job_and_is_refused_nothing(deployed):
    universe, seen = Universe(deployed.client, "a"), []
    deployed.client.acl_log_reset()
    Client(deployed.url_of("producer"), "a").publish(*company("A", 5, 5, 5))
    universe.settle()
    consumer = Client(deployed.url_of("consumer"), "a")
    consumer.consume("score", seen.append, group="g", follow=False)
    universe.send(event("cg.rating", "A", stars=5))
    deployed.client.xreadgroup("g", "dead", {SCORES: ">"})
    consumer.consume("score", seen.append, group="g", follow=False, reclaim_after=0.01)
    assert [signal.data.version for signal in seen] == [1, 2]

    deployed.command("monitor")("health")
    assert 'esg_up{universe="a"} 1' in deployed.command("monitor")("metrics").stdout
    assert deployed.command("worker").json("status")[0]["warnings"] == []
    deployed.command("worker")("archive", "--older-than", 0)
    deployed.command("worker")("backup", "a.zip")
    # Both ask once for what would tell them more, and do without it.
    refused = {(entry["username"], entry["object"]) for entry in deployed.client.acl_log()}
    assert refused == {("producer", "info"), ("monitor", "config|get")}


def test_an_analyst_publishes_reads_and_undoes_and_is_refused_nothing(deployed):
    analyst, folder = deployed.command("analyst"), deployed.folder
    analyst.env["ESG_UNIVERSES"] = "d"
    files = {
        "companies.csv": "subject,sector,market\nA,Banks,TH\nB,Banks,TH\n",
        "scores.csv": "subject,vendor,e,s,g\nA,msci,5,5,5\nB,msci,7,7,7\nC,msci,6,6,6\n",
        "holdings.csv": "portfolio,ticker,weight\nfund,A,0.5\nfund,B,0.5\n",
        "mistake.csv": "subject,vendor,e,s,g\nB,msci,6.5,7,7\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    deployed.client.acl_log_reset()
    universe = Universe(deployed.client, "d")
    analyst("publish", "--wait", "--yes", *list(files)[:3])
    before = universe.latest("score")["B"]["esg"]
    analyst("publish", "--wait", "--yes", "mistake.csv")
    assert universe.latest("score")["B"]["esg"] < before
    assert "mistake.csv" in analyst("deliveries").stdout
    analyst("undo", "mistake.csv", "--yes", "--wait")
    assert analyst.json("show", "B")[0]["data"]["esg"] == before
    for command in ("explain B", "portfolio fund", "changes --since 2020-01-01"):
        assert "B" in analyst(*command.split()).stdout
    assert "was undone" in analyst("history", "B").stdout
    analyst("export", "results.xlsx")
    analyst("export", "history.csv", "--history")
    assert deployed.client.acl_log() == []
    assert not deployed.client.exists("esg:d:files:turn")


@pytest.mark.parametrize(
    "command",
    [
        f"XTRIM {EVENTS} MAXLEN 0",
        f"XDEL {EVENTS} 1-1",
        f"XSETID {EVENTS} 1-1",
        f"DEL {EVENTS}",
        f"SET {EVENTS} x",
        f"PEXPIRE {EVENTS} 1",
        f"RENAME {EVENTS} esg:a:files",
        "DEL esg:a:deliveries",
        f"XADD {SCORES} * event x",
        f"XACK {SCORES} g 1-1",
        "XADD esg:a:dead * event x",
        "XADD esg:unlisted:events * event x",
        "HSET esg:a:latest:score A x",
        "HSET esg:a:state:company A x",
        "HSET esg:a:meta cursor 0-0",
        "HDEL esg:a:custody holder",
        "SET esg:a:lease x",
        "LPUSH esg x",
        "LRANGE esg 0 -1",
        "RPOP esg.drain.a",
        "HGETALL esg.unacked",
        "PUBLISH esg.pidbox x",
    ],
)
def test_an_analyst_can_do_no_more_directly_or_in_a_script(deployed, command):
    analyst = Redis.from_url(deployed.url_of("analyst"))
    with pytest.raises(NoPermissionError):
        analyst.execute_command(*command.split())
    with pytest.raises(ResponseError, match=r"(?i)no ?perm|can't (run|access)|ACL failure"):
        analyst.register_script("return redis.call(unpack(ARGV))")([EVENTS], command.split())


def test_an_analyst_can_trim_the_log_and_the_monitor_sees_it(tmp_path):
    with Deployed(tmp_path) as server:
        DrainedUniverse(server.client, "a").send(company("A", 5, 5, 5))
        Redis.from_url(server.url_of("analyst")).xadd(EVENTS, {"event": "x"}, maxlen=0)
        assert "2 processed events" in server.command("monitor")("health", status=1).stdout


def test_a_deployment_without_an_analysts_password_has_no_such_user():
    done = users(analyst_password="")
    names = [line.split()[1] for line in done.stdout.splitlines()]
    assert (done.returncode, names) == (0, ["default", *ROLES[:-1]])


@pytest.mark.parametrize(
    ("role", "command"),
    [
        ("producer", f"XRANGE {EVENTS} - +"),
        ("producer", f"XINFO STREAM {EVENTS}"),
        ("producer", f"XTRIM {EVENTS} MAXLEN 0"),
        ("producer", f"DEL {EVENTS}"),
        ("producer", f"XADD {SCORES} * event x"),
        ("producer", f"XREAD STREAMS {SCORES} 0"),
        ("producer", "XADD esg:unlisted:events * event x"),
        ("producer", "XADD esg:a:state:x:events * event x"),
        ("producer", "HGET esg:a:latest:score A"),
        ("producer", "HSET esg:a:meta cursor 0-0"),
        ("producer", "LPUSH esg x"),
        ("producer", "EVAL return 0"),
        ("producer", "CLIENT PAUSE 1"),
        ("consumer", f"XADD {EVENTS} * event x"),
        ("consumer", f"XADD {SCORES} * event x"),
        ("consumer", f"XRANGE {EVENTS} - +"),
        ("consumer", f"XDEL {SCORES} 1-1"),
        ("consumer", f"XTRIM {SCORES} MAXLEN 0"),
        ("consumer", f"XGROUP DESTROY {SCORES} g"),
        ("consumer", "XGROUP CREATE esg:a:latest:alert g 0 MKSTREAM"),
        ("consumer", "HSET esg:a:latest:score A x"),
        ("consumer", "HGETALL esg:a:state:company"),
        ("monitor", f"XADD {EVENTS} * event x"),
        ("monitor", f"XACK {SCORES} g 1-1"),
        ("worker", "FLUSHALL"),
        ("worker", "CONFIG SET appendonly no"),
    ],
)
def test_no_role_can_do_more(deployed, role, command):
    with pytest.raises(NoPermissionError):
        Redis.from_url(deployed.url_of(role)).execute_command(*command.split())


def test_there_is_no_way_in_without_a_password(deployed):
    with pytest.raises(AuthenticationError):
        Redis.from_url(deployed.url, protocol=2).ping()


def test_a_producer_that_may_not_run_info_still_gets_back_pressure(deployed):
    admin, producer = deployed.client, Client(deployed.url_of("producer"), "b")
    admin.setrange("ballast", 60_000_000, "x")
    admin.config_set("maxmemory", int(admin.info()["used_memory"] / 0.88))
    try:
        eventually(lambda: admin.hget("esg:b:pressure", "memory_percent"))
        with pytest.raises(Overloaded, match="producers stop at 80%"):
            producer.publish(event("cg.rating", "A", stars=4))
    finally:
        admin.delete("ballast")
    assert producer.publish(event("cg.rating", "A", stars=4), patience=60)


def test_events_outlive_a_killed_server_and_a_backlog_stops_producers(tmp_path):
    with Deployed(tmp_path) as server:
        producer = Client(server.url_of("producer"), "a", max_backlog=2)
        producer.publish(*company("A", 5, 5, 5))
        with pytest.raises(Overloaded, match="backlog of 2 events"):
            producer.publish(event("cg.rating", "A", stars=4))
        server.kill()
        server.start()
        assert server.client.xlen(EVENTS) == 2


@pytest.mark.parametrize("settings", [{"worker_password": ""}, {"universes": "a,*"}])
def test_a_missing_password_or_a_wildcard_yields_no_users(settings):
    done = users(**settings)
    assert (done.returncode > 0, done.stdout) == (True, "")
    assert f"ESG_{next(iter(settings))}".upper() in done.stderr


def test_alerts_use_only_metrics_that_exist(deployed):
    deployed.client.xgroup_create("esg:c:signals:score", "g", 0, mkstream=True)
    served = set(re.findall(r"^esg_\w+", deployed.command("monitor")("metrics").stdout, re.M))
    used = set(re.findall(r"esg_\w+", (DEPLOY / "prometheus/alerts.yml").read_text()))
    assert used <= served


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool, from Prometheus")
def test_each_alert_fires_on_its_fault_and_not_otherwise():
    command = ["promtool", "test", "rules", DEPLOY / "prometheus/alerts.test.yml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
