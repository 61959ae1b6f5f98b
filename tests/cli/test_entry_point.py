"""How `esg` finds its commands, and what it imports to run one."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from worker.cli import build_app

ROOT = Path(__file__).parents[2]
RELEASED = [
    *("archive", "backup", "dead", "demo", "explain", "export", "forward", "health", "history"),
    *("metrics", "policy", "publish", "rank", "rebuild", "restore", "schema", "score", "serve"),
    *("show", "status", "tail", "template", "up", "verify", "what-if"),
]
FILE_FLAGS = ("layout", "market", "as-of", "dates", "decimal", "scale", "encoding", "sheet")


def invoke(*words):
    return CliRunner().invoke(build_app(words[0]), words)


@pytest.mark.parametrize("command", RELEASED)
def test_each_released_command_is_listed_and_loads(command):
    assert f"\n  {command} " in invoke("--help").output
    shown = invoke(command, "--help")
    assert shown.exit_code == 0
    assert shown.output.count("\n  --") > 1, "it has flags besides --help"


@pytest.mark.parametrize("command", ["publish", "score", "what-if"])
def test_commands_that_read_files_take_every_file_option(command):
    shown = invoke(command, "--help").output
    assert [flag for flag in FILE_FLAGS if f"--{flag} " not in shown] == []
    refused = invoke(command, "file.csv", "--decimal", "dot")
    assert refused.exit_code == 2
    assert "--decimal: expected point or comma" in refused.output


def test_version_is_the_projects():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert invoke("--version").output == f"esg-signals {version}\n"


def test_listing_the_commands_imports_none_of_them():
    code = "import sys, worker.cli; worker.cli.build_app(None); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "worker.cli" in loaded
    assert [name for name in loaded if name.startswith(("worker.cli.commands.", "redis"))] == []
