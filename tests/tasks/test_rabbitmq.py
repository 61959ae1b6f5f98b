"""`esg forward` to a real RabbitMQ, which runs on loopback and in the test's own folder."""

import os
from contextlib import suppress
from pathlib import Path

import pytest
from kombu import Connection, Queue

from tests.support.events import company
from tests.support.processes import Cli, Service, free_port
from tests.support.universe import DrainedUniverse, eventually
from tests.tasks.desk import Desk

# The command on the PATH is a wrapper that runs the system's own node, as the user `rabbitmq`.
SERVER = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")
QUEUES = {
    "quorum": {"x-queue-type": "quorum"},
    "priority": {"x-max-priority": 9},
    "dead-letter": {"x-dead-letter-exchange": "failed", "x-message-ttl": 600_000},
}

pytestmark = [
    pytest.mark.integration,
    pytest.mark.rabbitmq,
    pytest.mark.skipif(not SERVER.exists(), reason="needs Debian's package rabbitmq-server"),
]


@pytest.fixture(scope="module")
def rabbit(tmp_path_factory):
    folder, port, mapper = tmp_path_factory.mktemp("rabbitmq"), free_port(), str(free_port())
    (folder / "rabbitmq.conf").write_text(
        f"listeners.tcp.1 = 127.0.0.1:{port}\ndistribution.listener.interface = 127.0.0.1\n"
    )
    (folder / "plugins").write_text("[].")
    env = {
        "PATH": os.environ["PATH"],
        "HOME": str(folder),
        "LANG": "C.UTF-8",
        "ERL_EPMD_ADDRESS": "127.0.0.1",
        "ERL_EPMD_PORT": mapper,
        "RABBITMQ_NODENAME": "test@localhost",
        "RABBITMQ_DIST_PORT": str(free_port()),
        "RABBITMQ_CONF_ENV_FILE": str(folder / "none"),
        "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
        "RABBITMQ_ADVANCED_CONFIG_FILE": str(folder / "none.config"),
        "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
        "RABBITMQ_MNESIA_BASE": str(folder / "data"),
        "RABBITMQ_LOG_BASE": str(folder / "logs"),
    }
    url = f"amqp://guest:guest@127.0.0.1:{port}//"

    def answers():
        assert node.process.poll() is None, node.log.read_text()
        with suppress(OSError), Connection(url) as connection:
            connection.transport.establish_connection().close()
            return True

    # Erlang would otherwise start its port mapper as a daemon, which would outlive the test.
    with (
        Service(["epmd"], folder / "epmd.log", env, folder),
        Service([SERVER], folder / "node.log", env, folder) as node,
    ):
        eventually(answers, 180)
        yield url


@pytest.fixture
def signal_ids(real_client):
    universe = DrainedUniverse(real_client)
    universe.send([company(f"C{number}", 5, 5, 5) for number in range(5)])
    return [signal["id"] for signal in universe.signals("score")]


@pytest.fixture
def forward(rabbit, shared_server, tmp_path):
    esg = Cli(tmp_path, redis_url=shared_server.url, forward_broker_url=rabbit)
    route = ("forward", "desk.on_signal", "-s", "score", "--start", "beginning", "--no-follow")
    return lambda queue, **options: esg(*route, "--queue", queue, **options)


def test_an_app_gets_every_signal_on_each_kind_of_queue(rabbit, signal_ids, forward, tmp_path):
    with Desk(tmp_path, rabbit, QUEUES) as desk:
        desk.ready()
        for queue in QUEUES:
            forward(queue)
        eventually(lambda: all(desk.received(queue) == signal_ids for queue in QUEUES))


def take_all(queue):
    messages = iter(lambda: queue.get(no_ack=True), None)
    return [message.decode()[0][0]["id"] for message in messages]


def test_a_signal_that_reaches_no_queue_is_not_acknowledged(rabbit, signal_ids, forward):
    assert "it has no queue later" in forward("later", status=1).stderr
    with Connection(rabbit) as connection:
        queue = Queue("later", channel=connection.channel())
        queue.declare()
        forward("later")
        assert take_all(queue) == signal_ids


def test_a_signal_that_a_full_queue_refuses_is_not_acknowledged(rabbit, signal_ids, forward):
    limits = {"x-max-length": 3, "x-overflow": "reject-publish"}
    with Connection(rabbit) as connection:
        queue = Queue("small", channel=connection.channel(), queue_arguments=limits)
        queue.declare()
        assert "cannot send to the broker" in forward("small", status=1).stderr
        taken = take_all(queue)
        forward("small")
        assert (taken, take_all(queue)) == (signal_ids[:3], signal_ids[3:])
