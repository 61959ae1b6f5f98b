"""The words that explain companies and their screening."""

from worker.methodologies.explaining.values import as_sent, plain
from worker.methodologies.explaining.words import Words
from worker.methodologies.issuers.rules.companies import PROFILES

WORDS = Words(
    flags={
        "no_market": "it has no market, so it cannot be scored",
        "no_sector": "it has no sector, so it cannot be scored",
        "excluded": "the screening rule {} is active, so it has no score",
    },
    facts={"company": as_sent},
    summaries={"profile": lambda row: plain(row) | {"removed": row.removed or None}},
    subjects=[PROFILES],
)
