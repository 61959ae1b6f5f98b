import logging
import os
from itertools import count

import fakeredis
import pytest
import structlog
from hypothesis import settings

from tests.support.processes import SHARED_DATA, Cli, Server, worker
from tests.support.universe import DrainedUniverse, Universe

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")

_SERVED = [f"u{number}" for number in range(12)]


@pytest.fixture(autouse=True, scope="session")
def _no_inherited_width():
    """Python's readline exports COLUMNS, and parallel test processes inherit it."""
    os.environ.pop("COLUMNS", None)


@pytest.fixture(autouse=True)
def _quiet_logs():
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING))


@pytest.fixture
def universe():
    """An empty universe on fakeredis, drained in the test's process."""
    return DrainedUniverse(fakeredis.FakeRedis(protocol=2))


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), fsync="no") as server:
        yield server


@pytest.fixture
def real_client(shared_server):
    """An empty real server with no worker."""
    shared_server.client.flushall()
    return shared_server.client


@pytest.fixture
def server(tmp_path):
    """A real server of the test's own, which syncs every write."""
    with Server(tmp_path / "server") as started:
        yield started


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """A real server and a real worker that the tests of one module share."""
    folder = tmp_path_factory.mktemp("running")
    with (
        Server(folder) as server,
        worker(server.url, folder / "worker.log", ",".join(_SERVED)) as service,
    ):
        yield server, service.ready(), count()


@pytest.fixture
def live(running):
    """An empty universe that a real worker serves."""
    server, _, numbers = running
    return Universe(server.client, _SERVED[next(numbers)])


@pytest.fixture
def esg(running, live, tmp_path):
    """The command, pointed at the `live` universe."""
    return Cli(tmp_path, redis_url=running[0].url, universes=live.name)


@pytest.fixture
def offline(tmp_path):
    """The command, with no server."""
    return Cli(tmp_path)


@pytest.fixture
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("vendor files are not ours to ship, and ../shared/data is absent")
    return SHARED_DATA
