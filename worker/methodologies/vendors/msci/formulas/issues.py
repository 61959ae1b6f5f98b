"""A risk key issue, from exposure and management."""

from messages.msci import MsciPolicy
from worker.formulas.steps import step


def within_ten(score: float) -> float:
    return min(max(score, 0.0), 10.0)


@step("Management score")
def after_controversies(issue: str, management: float, controversy: float) -> float:
    """Management − the points of the issue's worst case, at least 0"""
    return max(0.0, management - controversy)


@step("Key issue score")
def key_issue_score(issue: str, exposure: float, management: float, policy: MsciPolicy) -> float:
    """matched_score − (max(exposure, min_exposure) − management), held within 0-10"""
    return within_ten(policy.matched_score - (max(exposure, policy.min_exposure) - management))
