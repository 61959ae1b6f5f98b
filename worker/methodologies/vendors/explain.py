"""The words that explain which vendor is used, and where vendors disagree."""

from collections.abc import Iterator
from typing import Any

from messages.fields import VENDOR_SCALES
from messages.policy import Policy
from worker.engine.state import State
from worker.formulas.moments import to_text
from worker.formulas.pillars import by_pillar
from worker.formulas.rounding import half_up
from worker.methodologies.explaining.nodes import TreeNode
from worker.methodologies.explaining.values import plain
from worker.methodologies.explaining.words import Words
from worker.methodologies.vendors.formulas.equating import equated, equating_line
from worker.methodologies.vendors.rules.disagreement import overall_scores
from worker.methodologies.vendors.rules.eligibility import Eligibility, Eligible
from worker.methodologies.vendors.rules.overlap import SHARED, Equating, overlap
from worker.methodologies.vendors.rules.stated_past import PastScores

_WEAK = 0.5
_MOST_PAST = 6


def _eligibility(eligibility: Eligibility) -> Any:
    if isinstance(eligibility, Eligible):
        return {"vendor": eligibility.vendor, **by_pillar(eligibility.pillars.scores)}
    return plain(eligibility)


def _past(scores: PastScores) -> dict[str, dict[str, float]]:
    """The latest few scores of each pillar, by date."""
    return {
        pillar: {to_text(one.time)[:10]: one.score for one in past[-_MOST_PAST:]}
        for pillar, past in scores.items()
    }


def _opinions(
    company: str, disputes: tuple[str, ...], state: State, _: object
) -> Iterator[TreeNode]:
    """List the overall scores of each pair of vendors that disagree."""
    for pair, scores in overall_scores(state.get(SHARED, company)).items():
        if pair in disputes:
            by_vendor = dict(zip(pair.split("/")[1:], scores, strict=True))
            yield TreeNode("row", "Overall scores", "opinions", pair, by_vendor)


def _agreement(group: str, equating: Equating, state: State, _: object) -> Iterator[TreeNode]:
    """Say how many companies the equating rests on, and how well the vendors agree on them."""
    sums = overlap(state, group, equating.onto)
    found = [one.correlation() for one in sums]
    value = {"companies": sums[0].n, "correlation": by_pillar(r and half_up(r, 2) for r in found)}
    yield TreeNode("row", f"Overlap with {equating.onto}", "overlap", group, value)
    if any(r is None or r < _WEAK for r in found):
        yield TreeNode(
            "note",
            f"A correlation is below {_WEAK}. The scales match, but this vendor's score says "
            f"little of what {equating.onto} would give the company",
        )


def _name_the_pillar(node: TreeNode, _: Policy) -> None:
    node.title += f", {node.inputs.pop('pillar').upper()}"


WORDS = Words(
    flags={
        "no_vendor_score": "no vendor gives all three pillars, so it cannot be scored",
        "fallback_vendor": "the policy's first vendor does not cover it",
        "equated": "its vendor's pillars are put on the first vendor's scale",
        "stale_vendor_score": "its vendor's score is older than the policy allows",
        "score_from_parent": "no vendor covers it, so it takes the score of {}",
        "vendors_disagree": "two vendors place it far apart among its market",
    },
    titles={
        "disputed": "Vendors that disagree",
        "equating": "Equating of the fallback vendor",
        **{f"past-scores:{name}": "The vendor's first and latest scores" for name in VENDOR_SCALES},
        "standing": "Eligibility and vendor pillars",
    },
    summaries={
        "standing": _eligibility,
        "equating": lambda row: {"onto": row.onto},
        **{f"past-scores:{name}": _past for name in VENDOR_SCALES},
    },
    details={"disputed": _opinions, "equating": _agreement},
    hidden=["vendors-in-use", "overlap", *(f"history:stated:{name}" for name in VENDOR_SCALES)],
    steps={equating_line: _name_the_pillar, equated: _name_the_pillar},
)
