"""Text fits its width, and nothing is lost on the way."""

import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from worker.cli import terminal
from worker.reports.text.words import label
from worker.reports.text.wrapping import table, wrap

THAI = "บริษัทไม้สักพลังงานจำกัดมหาชน"
TEXTS = st.lists(st.sampled_from(["a", "word", "x" * 45, THAI, "中国石油天然气", "1,000"])).map(
    " ".join
)


def cells(text):
    """The width by Unicode's own tables."""
    return sum(
        0 if unicodedata.category(c) == "Mn" else 1 + (unicodedata.east_asian_width(c) == "W")
        for c in text
    )


@settings(max_examples=60)
@given(TEXTS, st.integers(20, 60))
def test_wrapped_text_fits_and_keeps_every_character(text, width):
    lines = wrap(text, width, " ", "    ")
    assert max(map(cells, lines)) <= width
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert not any(unicodedata.category(line.strip()[:1] or "a") == "Mn" for line in lines)


@settings(max_examples=60)
@given(st.lists(st.lists(TEXTS, min_size=3, max_size=3), max_size=3), st.integers(20, 90))
def test_a_table_fits_and_loses_nothing(rows, width):
    lines = list(table([["A", "B", "C"], *rows], width))
    assert all(cells(line) <= width for line in lines)
    printed = [c for c in "".join(lines) if c not in "ABC: "]
    assert sorted(printed) == sorted("".join(map("".join, rows)).replace(" ", ""))


def test_columns_line_up_after_thai_and_wide_text():
    rows = [["name", "ESG"], [THAI, "7.7"], ["中国", "10.0"]]
    assert len({cells(line) for line in table(rows, None, right=["ESG"])}) == 1


@pytest.mark.parametrize(("columns", "lines"), [("", 3), ("40", 7)])
def test_a_pipe_keeps_each_row_on_one_line(columns, lines, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", columns)
    terminal.print_table(("id", "text"), [("A", "word " * 20)])
    terminal.say("word " * 20)
    assert len(capsys.readouterr().out.splitlines()) == lines


def test_flags_read_as_words_and_ids_stay_as_they_are():
    assert label("no_cg_rating") == "no CG rating"
    assert label("score_from_parent:A_B") == "score from parent: A_B"
