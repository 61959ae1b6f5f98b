"""A failover under Sentinel: what survives, and what is lost."""

import signal
import subprocess
from contextlib import suppress
from random import Random

import pytest
from redis import RedisError

from tests.reference.gpf import assert_matches
from tests.support.events import company
from tests.support.mixes import Mix
from tests.support.processes import Cli, Server, free_port, server_command, worker
from tests.support.universe import Universe, eventually

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_a_failover_loses_only_what_the_replica_had_not_received(tmp_path):
    flags = ("--masterauth", "hunter2", "--repl-diskless-sync-delay", "0")
    port, config = free_port(), tmp_path / "sentinel.conf"
    url = f"sentinel://:hunter2@127.0.0.1:{port}/main"
    with (
        Server(tmp_path / "a", *flags, password="hunter2") as primary,
        Server(tmp_path / "b", *flags, password="hunter2") as replica,
    ):
        replica.client.replicaof("127.0.0.1", primary.port)
        eventually(lambda: replica.client.info()["master_link_status"] == "up")
        config.write_text(
            f"bind 127.0.0.1\nport {port}\ndir {tmp_path}\nlogfile sentinel.log\n"
            f"sentinel monitor main 127.0.0.1 {primary.port} 1\n"
            "sentinel auth-pass main hunter2\nsentinel down-after-milliseconds main 2000\n"
        )
        sentinel = subprocess.Popen([server_command(), config, "--sentinel"])
        try:
            with worker(url, tmp_path / "w.log") as service:
                _fail_over(primary, replica, service.ready())
                assert Cli(tmp_path, redis_url=url).json("status")[0]["backlog"] == 0
        finally:
            sentinel.kill()
            sentinel.wait()
    assert "hunter2" not in service.log.read_text()


def _fail_over(primary, replica, service):
    before, after = Universe(primary.client), Universe(replica.client)
    replicated, lost = Mix(Random(1), companies=100).events(2000), company("LOST", 0, 0, 0)
    before.send(replicated)
    eventually(lambda: after.store.position() == before.store.position())

    # Cut the replica off. The primary still acknowledges, and the worker's cache moves on.
    replica.process.send_signal(signal.SIGSTOP)
    primary.client.client_kill_filter(_type="replica")
    assert ("score", "LOST") in before.send(lost)
    primary.kill()
    replica.process.send_signal(signal.SIGCONT)

    def promoted():
        with suppress(RedisError):
            return replica.client.info()["role"] == "master"

    eventually(promoted, 120)
    later = company("LATER", 1, 1, 1)
    after.send(later)
    assert_matches(after, replicated + later)
    # A producer that sends its recent events again heals the loss.
    after.send(replicated[-100:], lost)
    assert_matches(after, replicated + later + lost)
    after.assert_queues_are_sound()
    assert service.process.poll() is None
