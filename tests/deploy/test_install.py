"""The demo, from each way of installing, outside the checkout."""

import shutil
import site
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support.processes import ROOT, environment

pytestmark = pytest.mark.integration


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a git checkout")
    return f"git+{ROOT.as_uri()}@{run('git', 'rev-parse', 'HEAD', cwd=ROOT).strip()}"


def lend(requirements, packages, extras=("",)):
    """Link what is declared and no more, so that an undeclared import fails here too."""
    for wanted in map(Requirement, requirements):
        if wanted.marker and not any(wanted.marker.evaluate({"extra": one}) for one in extras):
            continue
        found = distribution(wanted.name)
        for name in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(found.locate_file(name))
        lend(found.requires or (), packages, ("", *wanted.extras))


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_demo_runs(source, tmp_path):
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv, cwd=tmp_path)
    # Packages are borrowed, so no network is needed. The build tools go again before the demo.
    packages = next(venv.glob("lib/*/site-packages"))
    (packages / "tools.pth").write_text("\n".join(site.getsitepackages()))
    pip = (venv / "bin/python", "-m", "pip", "install", "--no-deps", "--no-build-isolation")
    run(*pip, "--ignore-installed", source(tmp_path), cwd=tmp_path)
    (packages / "tools.pth").unlink()
    lend(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"], packages)
    where = run(venv / "bin/python", "-c", "import worker; print(worker.__file__)", cwd=tmp_path)
    assert Path(where).is_relative_to(venv)

    shown = run(venv / "bin/esg", "demo", cwd=tmp_path)
    assert "WACC 7.66% -> 7.91%  target 46.00 -> 42.60 THB" in shown
    assert shown.count("Recomputed 1 of 12 companies") == 3
    assert "Recomputed 12 of 12 companies" in shown
