import re
from pathlib import Path

import pytest

from worker.audit.wording import meaning, merge
from worker.methodologies.explaining.words import Words

METHODS = Path(__file__).parents[2] / "docs" / "methods"


def test_every_flag_in_a_method_s_manual_has_a_meaning():
    pages = "\n".join(page.read_text(encoding="utf-8") for page in METHODS.glob("*.md"))
    tables = "".join(re.findall(r"^\| Flag .*\n((?:\|.*\n)+)", pages, re.MULTILINE))
    first_cells = "".join(re.findall(r"^\|([^|]*)", tables, re.MULTILINE))
    flags = re.findall(r"`(.+?)`", first_cells)
    assert len(flags) > 50
    assert [flag for flag in flags if not meaning(flag)] == []


def test_a_meaning_names_what_the_flag_is_about_as_plain_text():
    assert meaning("no_asset_life:a:{0}") == "project a:{0} is not covered: it has no asset life"
    assert meaning("made_up") is None


def test_two_methodologies_cannot_give_one_flag_two_meanings():
    with pytest.raises(ValueError, match=r"flags.*stale"):
        merge([Words(flags={"stale": "it is old"}), Words(flags={"stale": "it is late"})])
