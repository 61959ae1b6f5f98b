"""The words that explain cases and their deductions."""

from worker.formulas.moments import to_text
from worker.methodologies.explaining.values import by_pillar
from worker.methodologies.explaining.words import Words

WORDS = Words(
    flags={
        "provisional_deduction": "a case that the vendor has not yet absorbed is deducted",
        "default_issue_share": "that deduction uses the default share of the pillar",
        "negative_list_review": "a case is severe enough for a person to consider exclusion",
    },
    titles={
        "ageing": "Archived cases",
        "cases": "Controversy case",
        "deductions": "Provisional deductions",
    },
    facts={"clock": to_text},
    summaries={"deductions": lambda row: by_pillar(row.points)},
)
