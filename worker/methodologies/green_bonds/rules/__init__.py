"""Green bonds: facts and rules."""

from worker.engine.graph import RuleSet
from worker.methodologies.green_bonds.rules import (
    avoided,
    bonds,
    footprints,
    grids,
    impact,
    issuers,
    projects,
    signal,
)

# In order of dependence.
RULE_SETS: list[RuleSet] = [
    bonds.RULES,
    grids.RULES,
    projects.RULES,
    avoided.RULES,
    impact.RULES,
    footprints.RULES,
    issuers.RULES,
    signal.RULES,
]
