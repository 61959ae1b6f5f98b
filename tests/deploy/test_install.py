"""The demo and a consumer's project, outside the checkout, after each way of installing."""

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

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def run(*command, cwd):
    env = {name: value for name, value in environment().items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return [next(folder.glob("*.whl"))]


def git_url(folder):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a git checkout")
    return [f"git+{ROOT.as_uri()}@{run('git', 'rev-parse', 'HEAD', cwd=ROOT).strip()}"]


def editable(folder):
    return ["--editable", ROOT]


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


@pytest.fixture(scope="module", params=[wheel, git_url, editable])
def venv(request, tmp_path_factory):
    source, tmp_path = request.param, tmp_path_factory.mktemp("install")
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv, cwd=tmp_path)
    # Packages are borrowed, so no network is needed. The build tools go again before the demo.
    packages = next(venv.glob("lib/*/site-packages"))
    (packages / "tools.pth").write_text("\n".join(site.getsitepackages()))
    pip = (venv / "bin/python", "-m", "pip", "install", "--no-deps", "--no-build-isolation")
    run(*pip, "--ignore-installed", *source(tmp_path), cwd=tmp_path)
    (packages / "tools.pth").unlink()
    lend(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"], packages)
    where = run(venv / "bin/python", "-c", "import worker; print(worker.__file__)", cwd=tmp_path)
    assert Path(where).is_relative_to(ROOT if source is editable else venv)
    return venv


@pytest.mark.parametrize("venv", [wheel, git_url], indirect=True)
def test_the_installed_demo_runs(venv, tmp_path):
    shown = run(venv / "bin/esg", "demo", cwd=tmp_path)
    assert "WACC 7.66% -> 7.91%  target 46.00 -> 42.60 THB" in shown
    assert shown.count("Recomputed 1 of 12 companies") == 3
    assert "Recomputed 12 of 12 companies" in shown


def consumer(venv, project, *imports):
    shutil.copy(Path(__file__).with_name("consumer.py"), project)
    return run(venv / "bin/python", "consumer.py", *imports, cwd=project).strip()


@pytest.mark.parametrize(
    ("file", "first"),
    [
        ("messages.py", "messages"),
        ("messages.py", "esg_signals.client"),
        ("messages/__init__.py", "esg_signals"),
    ],
)
def test_a_project_keeps_its_own_modules(venv, tmp_path, file, first):
    for name in (file, "tasks.py", "worker.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("OWNER = 'desk'")
    assert consumer(venv, tmp_path, first) == "desk desk desk"


@pytest.mark.parametrize("first", ["messages.client", "esg_signals"])
def test_both_names_give_the_same_classes(venv, tmp_path, first):
    assert consumer(venv, tmp_path, first) == "shared"


def test_a_type_checker_knows_the_client_and_the_models(venv, tmp_path):
    names = ["client.Client", "Event", "EsgError", "Overloaded", "CgRating", "GreenBondSignal"]
    (tmp_path / "messages.py").touch()
    program = ["import esg_signals.client", *(f"reveal_type(esg_signals.{n})" for n in names)]
    (tmp_path / "desk.py").write_text("\n".join(program))
    mypy = (sys.executable, "-m", "mypy", "--strict", "--cache-dir", venv.parent.parent / "mypy")
    shown = run(*mypy, "--python-executable", venv / "bin/python", "desk.py", cwd=tmp_path)
    for name, line in zip(names, shown.splitlines()[:-1], strict=True):
        assert f'.{name}"' in line, f"esg_signals/__init__.pyi does not show {name}"
