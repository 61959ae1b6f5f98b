"""What `esg up` hands to its children, and how it stops when it cannot start them."""

import signal
import sys
from pathlib import Path

import pytest

from messages import EsgError
from tests.chaos.disk import small_disk
from worker.runtime.children import Children
from worker.runtime.service import _environment
from worker.settings import Settings
from worker.store.address import Address


def test_every_relative_path_reaches_the_children_as_the_callers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ("ESG_DATA_DIR", "ESG_ARCHIVE_DIR", "ESG_WEB_USERS", "ESG_LAYOUTS")
    for name in names:
        monkeypatch.setenv(name, name)
        Path(name).mkdir()
    given = _environment(Settings.load(), Address("redis://127.0.0.1"), Path("ESG_INBOX"))
    for name in (*names, "ESG_INBOX"):
        assert given[name] == str(tmp_path / name)


def test_a_full_disk_is_named_and_the_child_can_still_be_stopped(tmp_path):
    children = Children(tmp_path / "processes.json")
    command = [sys.executable, "-c", "import time; time.sleep(60)"]
    with small_disk(0), pytest.raises(EsgError, match=r"cannot write .*processes\.json"):
        children.start("child", command, signal.SIGKILL)
    children.stop("child")
    assert not (tmp_path / "processes.json").exists()
