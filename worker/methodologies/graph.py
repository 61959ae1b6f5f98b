"""Joins the rules of every methodology into the one graph that the engine runs."""

from worker.engine import policy
from worker.engine.graph import Graph
from worker.methodologies.controversies.rules import alerts, cases, deductions
from worker.methodologies.gpf.rules import (
    credit,
    inputs,
    notices,
    overrides,
    peers,
    scores,
    sectors,
    valuation,
)
from worker.methodologies.green_bonds import rules as green_bonds
from worker.methodologies.issuers.rules import clock, companies, families, matches, screening
from worker.methodologies.portfolios.rules import books, holdings
from worker.methodologies.portfolios.rules import signal as portfolios
from worker.methodologies.vendors.rules import (
    disagreement,
    eligibility,
    overlap,
    registry,
    stated,
    stated_past,
)
from worker.methodologies.vendors.rules import signal as vendor_signal

# Rules come after those whose results they read, with one exception. Vendors' rankings and overlays
# follow eligibility, which then runs again. So an alert can get a score without a costly ranking.
GRAPH = Graph(
    [
        policy.RULES,
        clock.RULES,
        companies.RULES,
        families.RULES,
        screening.RULES,
        matches.RULES,
        cases.RULES,
        inputs.RULES,
        overrides.RULES,
        stated.RULES,
        stated_past.RULES,
        *registry.RULE_SETS,
        overlap.RULES,
        eligibility.RULES,
        peers.RULES,
        deductions.RULES,
        *registry.RANKING,
        *registry.OVERLAY,
        vendor_signal.RULES,
        scores.RULES,
        disagreement.RULES,
        alerts.RULES,
        valuation.RULES,
        *green_bonds.RULE_SETS,
        credit.RULES,
        sectors.RULES,
        books.RULES,
        holdings.RULES,
        portfolios.RULES,
        notices.RULES,
    ]
)
