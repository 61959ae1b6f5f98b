"""Uses of libraries that fail on old versions. `make test-floors` runs them on the floors."""

import os
import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from messages import schema
from tests.deploy.floors import pins
from tests.support.processes import ROOT
from worker.cli import build_app


def test_each_floor_becomes_a_pin():
    project = {
        "dependencies": ["redis[hiredis]>=6.4,<9", "valkey-lite>=9; sys_platform == 'linux'"],
        "optional-dependencies": {"web": ["jinja2>=3.1.2"], "dev": ["pytest"]},
    }
    assert pins(project) == ["redis==6.4", "valkey-lite==9", "jinja2==3.1.2"]


def test_a_dependency_without_a_floor_is_refused():
    with pytest.raises(SystemExit, match="got rich"):
        pins({"dependencies": ["rich"], "optional-dependencies": {"web": []}})


def test_every_command_shows_its_help():
    for command in get_command(build_app(None)).commands:
        shown = CliRunner().invoke(build_app(command), [command, "--help"], catch_exceptions=False)
        assert f"Usage: esg {command}" in shown.output


def test_a_missing_argument_is_named():
    shown = CliRunner().invoke(build_app("explain"), ["explain"], catch_exceptions=False)
    assert shown.exit_code == 2
    assert "Missing argument" in shown.output


def test_the_schema_is_generated():
    assert "esg.cg.rating" in schema.asyncapi("1")["components"]["messages"]


def test_a_line_is_logged_to_a_terminal():
    # In another process, because logging is configured for a whole process.
    program = "import logging, worker.logs as l; l.configure('info'); logging.info('Scored')"
    screen, terminal = os.openpty()
    done = subprocess.run([sys.executable, "-c", program], stderr=terminal, cwd=ROOT)
    os.close(terminal)
    with os.fdopen(screen, "rb") as output:
        shown = output.read1().decode()
    assert done.returncode == 0, shown
    assert "Scored" in shown
