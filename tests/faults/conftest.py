"""A universe with an archive on a real server, and the command that is pointed at it."""

import pytest

from tests.support.processes import Cli
from tests.support.universe import DrainedUniverse


@pytest.fixture
def kept(real_client, tmp_path):
    return DrainedUniverse(real_client, archive_dir=tmp_path / "archive")


@pytest.fixture
def command(shared_server, tmp_path):
    return Cli(tmp_path, redis_url=shared_server.url, archive_dir=tmp_path / "archive")
