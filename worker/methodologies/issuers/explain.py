"""The words that explain companies and their screening."""

from worker.formulas.moments import to_text
from worker.methodologies.explaining.values import as_sent, plain
from worker.methodologies.explaining.words import Words
from worker.methodologies.issuers.rules.companies import PROFILES

WORDS = Words(
    flags={
        "no_market": "it has no market, so it cannot be scored",
        "no_sector": "it has no sector, so it cannot be scored",
        "excluded": "the screening rule {} is active, so it has no score",
        "excluded_with_parent": "its parent {} is excluded",
        "merged_into": "it has merged into {}, which takes over its bonds, holdings and cases",
    },
    titles={"merged-in": "Companies that have merged into it"},
    facts={"company": as_sent, "clock": to_text},
    summaries={
        "profile": lambda row: (
            plain(row) | {"removed": row.removed or None, "merger": row.merger and row.merger.into}
        )
    },
    hidden=["merged-in"],
    subjects=[PROFILES],
)
