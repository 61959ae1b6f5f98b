"""A type's name has one meaning in the whole source, so that a search for it finds one thing."""

import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
CLASS_OR_ALIAS = re.compile(r"^(?:class ([A-Z]\w*)|([A-Z][a-z]\w*) = )", re.MULTILINE)


def test_no_two_types_share_a_name():
    places = defaultdict(list)
    for package in ("messages", "tasks", "worker"):
        for path in (ROOT / package).rglob("*.py"):
            for class_name, alias in CLASS_OR_ALIAS.findall(path.read_text(encoding="utf-8")):
                places[class_name or alias].append(str(path.relative_to(ROOT)))
    assert places["Event"] == ["messages/events.py"]
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
