"""The words that explain which vendor is used, and where vendors disagree."""

from collections.abc import Iterator
from typing import Any

from worker.engine.state import State
from worker.methodologies.explaining.nodes import Node
from worker.methodologies.explaining.values import by_pillar, plain
from worker.methodologies.explaining.words import Words
from worker.methodologies.vendors.rules.disagreement import OPINIONS
from worker.methodologies.vendors.rules.eligibility import Eligibility, Eligible


def _eligibility(eligibility: Eligibility) -> Any:
    if isinstance(eligibility, Eligible):
        return {"vendor": eligibility.vendor, **by_pillar(eligibility.pillars.scores)}
    return plain(eligibility)


def _opinions(company: str, disputes: tuple[str, ...], state: State, _: object) -> Iterator[Node]:
    """List the overall scores of each pair of vendors that disagree."""
    for comparison, scores in (state.get(OPINIONS, company) or {}).items():
        if comparison in disputes:
            by_vendor = dict(zip(comparison.split("/")[1:], scores, strict=True))
            yield Node("row", "Overall scores", "opinions", comparison, by_vendor)


WORDS = Words(
    flags={
        "no_vendor_score": "no vendor gives all three pillars, so it cannot be scored",
        "fallback_vendor": "the policy's first vendor does not cover it",
        "vendors_disagree": "two vendors place it far apart among its market",
    },
    titles={
        "disputed": "Vendors that disagree",
        "standing": "Eligibility and vendor pillars",
    },
    summaries={"standing": _eligibility},
    details={"disputed": _opinions},
    hidden=["vendors-in-use"],
)
