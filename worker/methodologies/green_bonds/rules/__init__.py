"""The tables, event handlers and rules for green bonds."""

from worker.engine.graph import RuleSet
from worker.methodologies.green_bonds.rules import (
    avoided,
    bonds,
    footprints,
    impact,
    issuers,
    projects,
    signal,
)

# Each rule set comes after those whose tables it reads.
RULE_SETS: list[RuleSet] = [
    bonds.RULES,
    projects.RULES,
    avoided.RULES,
    impact.RULES,
    footprints.RULES,
    issuers.RULES,
    signal.RULES,
]
