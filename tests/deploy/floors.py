"""Prints a pip constraint for the lowest version of each dependency that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

FLOOR = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\w.]+)")


def pins(project):
    """Return one pin for each package that the service or one of its extras needs."""
    found, extras = [], project["optional-dependencies"]
    wanted = [one for name in extras.keys() - {"bench", "dev"} for one in extras[name]]
    for requirement in project["dependencies"] + sorted(wanted):
        if not (floor := FLOOR.match(requirement)):
            raise SystemExit(f"pyproject.toml: expected NAME>=VERSION, got {requirement}")
        found.append(f"{floor['name']}=={floor['version']}")
    return found


if __name__ == "__main__":
    pyproject = Path(__file__).parents[2] / "pyproject.toml"
    print(*pins(tomllib.loads(pyproject.read_text())["project"]), sep="\n")
