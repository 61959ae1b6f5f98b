"""Words that the reports share, and the limits that keep users' text within a page."""

from collections.abc import Sequence

from msgspec.structs import replace

from messages.policy import ValuationPolicy
from worker.formulas.counting import counted
from worker.reports.pdf.blocks import Block, Note, Tone
from worker.reports.text.words import basis_points, clip, some
from worker.reports.text.wrapping import TextTable

PILLAR_NAMES = {"e": "Environment", "s": "Social", "g": "Governance", "esg": "ESG"}
RISK_TONES: dict[str, Tone] = {"low": "good", "acceptable": "plain", "moderate_high": "warning"}


def left_out(number: int, noun: str, command: str) -> list[Block]:
    """Make a note that says how many items are not shown, and which command lists them."""
    words = counted(number, f"more {noun}")
    return [Note(f"Not shown: {words}. See esg {command}.")] if number > 0 else []


def rule_words(policy: ValuationPolicy) -> str:
    """The discount-rate rule in one sentence."""
    return (
        f"A score above {policy.low_risk_above:g} is low risk "
        f"({basis_points(policy.low_risk_bps)} on the discount rate), and one below "
        f"{policy.high_risk_below:g} is moderate to high risk "
        f"({basis_points(policy.high_risk_bps)})."
    )


def some_ids(ids: Sequence[str], most: int = 8) -> str:
    return some([clip(one, 30) for one in ids], most)


def clipped(table: TextTable) -> TextTable:
    """Shorten each cell to the length that its column can hold."""
    limits = [400 if kind in "wW" else 30 for kind in table.layout]
    return replace(table, rows=[list(map(clip, row, limits)) for row in table.rows])


def first_rows(table: TextTable, most: int, noun: str, command: str) -> list[Block]:
    """A table with no more than `most` rows, and a note of the others."""
    shown = clipped(replace(table, rows=table.rows[:most]))
    return [shown, *left_out(len(table.rows) - most, noun, command)]
