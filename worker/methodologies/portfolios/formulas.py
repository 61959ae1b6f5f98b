"""A portfolio's figures from its holdings' results."""

from worker.formulas.steps import step


@step("Weighted score")
def weighted_score(pillar: str, weighted_sum: float, coverage: float) -> float:
    """weighted_sum / coverage: the sum of weight × published score over the scored holdings,
    divided by their weight
    """
    return weighted_sum / coverage
